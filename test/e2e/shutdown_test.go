package e2e

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"mcrd/test/testbed"
)

// ownedRelay returns a mesh whose relay has settings of its owner's that mcrd must hand back.
func ownedRelay(t *testing.T) (mesh *testbed.Mesh, relay *testbed.Node) {
	t.Helper()
	mesh = testbed.New(t, "a-relay-z")
	relay = mesh.Node("relay")
	relay.Run("ip route add 192.0.2.0/24 via 10.9.0.200")
	relay.Run("nft add table inet owner")
	relay.Sysctl("net/ipv4/conf/all/rp_filter", "1")
	// The kernel overwrites these two whenever ip_forward changes.
	relay.Sysctl("net/ipv4/conf/all/accept_redirects", "0")
	relay.Sysctl("net/ipv4/conf/lo/forwarding", "1")
	return mesh, relay
}

// work has the relay route and mark, so that it has made every change that it can make.
func work(t *testing.T, mesh *testbed.Mesh) {
	t.Helper()
	mesh.Start("--protocol=mcr")
	mesh.Node("relay").Monitor().Congest(0.9)
	awaitMarks(t, mesh.Node("a").StreamTo(mesh.Node("z"), testbed.ECT0))
}

func expectKernelState(t *testing.T, node *testbed.Node, want []string, options ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, node.KernelState(), options...); diff != "" {
		t.Errorf("the kernel of %s is not as it was (-before +after):\n%s", node.Name, diff)
	}
}

func TestSIGTERMRestoresKernel(t *testing.T) {
	t.Parallel()
	mesh, relay := ownedRelay(t)
	a := mesh.Node("a")
	relayBefore, aBefore := relay.KernelState(), a.KernelState()
	work(t, mesh)
	if slices.Equal(relayBefore, relay.KernelState()) {
		t.Fatal("the kernel's state does not show the daemon at work")
	}

	mesh.Stop()

	expectKernelState(t, relay, relayBefore)
	expectKernelState(t, a, aBefore)
}

func TestNextRunClearsLeftoversOfKilledDaemon(t *testing.T) {
	t.Parallel()
	mesh, relay := ownedRelay(t)
	before := relay.KernelState()
	work(t, mesh)
	relay.Daemon.Kill()

	relay.Start().Stop()

	// The first values of the sysctls died with the daemon that saved them.
	isSysctl := func(line string) bool { return strings.HasPrefix(line, "/proc/sys/") }
	expectKernelState(t, relay, before, cmpopts.IgnoreSliceElements(isSysctl))
}
