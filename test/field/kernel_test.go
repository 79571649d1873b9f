package field

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// kernelMatches reports whether the daemon is routing, and the kernel has the trap, just the routes
// of the status, and among them one to each of the given nodes.
func kernelMatches(t *testing.T, node *testbed.Node, needed ...*testbed.Node) bool {
	t.Helper()
	family := "-4"
	if node.Addr().Is6() {
		family = "-6"
	}
	s, kernel := node.Daemon.WholeStatus(), node.Run("ip "+family+" route show proto 154")
	routes := s.Routes
	return s.Interfaces[0].State == "up" && s.Address != nil &&
		strings.Contains(kernel, "dev mcrd0") && strings.Count(kernel, "metric 654") == len(routes) &&
		!slices.ContainsFunc(needed, func(n *testbed.Node) bool { return !node.NextHop(n.Addr()).IsValid() }) &&
		!slices.ContainsFunc(routes, func(r control.Route) bool { return node.NextHop(netip.MustParseAddr(r.Destination)) != r.NextHop })
}

func TestKernelIsMendedWithinTwoSeconds(t *testing.T) {
	// down lasts long enough for the neighbours to give the relay up.
	const down = time.Second
	each(t, families(), func(t *testing.T, prefixes []string) {
		mesh := testbed.Build(t, testbed.Channel{Links: "a-relay-z", Prefixes: prefixes})
		a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
		relay.Sysctl("net/ipv6/conf/wlan0/keep_addr_on_down", "1")
		mesh.Start()
		streams := converse(a, z)
		flap := func(pause time.Duration) {
			relay.Run("ip link set wlan0 down")
			time.Sleep(pause)
			relay.Run("ip link set wlan0 up")
		}

		for _, fault := range []struct {
			name string
			do   func()
		}{
			{"a flush of the routes", func() { relay.Run("ip -4 route flush table main"); relay.Run("ip -6 route flush table all proto 154") }},
			{"the trap's deletion", func() { relay.Run("ip link delete mcrd0") }},
			{"a short flap", func() { flap(0) }},
			{"a long flap", func() { flap(down) }},
			{"a new interface", func() { relay.Run("ip link delete wlan0"); relay.Radios[0].Plug() }},
		} {
			fault.do()
			ended := time.Now()
			within(t, recovery, "mending the kernel after "+fault.name, func() {
				await(t, "the kernel to match", func() bool { return kernelMatches(t, relay) })
			})
			streams.await(1)
			expectAtMost(t, recovery, "carrying traffic", time.Since(ended))
			streams.await(30)
			await(t, "routes to both ends", func() bool { return kernelMatches(t, relay, a, z) })
		}
	})
}

func TestAddressComesLateAndChanges(t *testing.T) {
	each(t, families(), func(t *testing.T, prefixes []string) {
		mesh := testbed.Build(t, testbed.Channel{Links: "a-relay-z", Prefixes: prefixes})
		a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
		own := fmt.Sprint(z.Radios[0].Addrs[0], " dev wlan0")
		z.Run("ip address delete " + own)
		mesh.Start()
		follows := func(node *testbed.Node) {
			awaitStatus(t, node, "the new address", func(s control.Status) bool { return s.Address != nil && *s.Address == node.Addr() })
		}

		z.Run("ip address add " + own)
		within(t, recovery, "reaching a first address", func() { follows(z); a.MustPing(z) })

		readdress(z, z.Addr().Next())
		within(t, recovery, "reaching a changed address", func() { follows(z); a.MustPing(z) })

		streams := converse(a, z)
		readdress(relay, z.Addr().Next())
		follows(relay)
		mesh.AwaitPath("a-relay-z", "z-relay-a")
		streams.await(30)
		expectAtMost(t, recovery, "the outage from a relay's change", streams.longestGap())
		expectNoConflict(t, a, relay, z)
	})
}

func TestBurstOfNetlinkEvents(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	mesh.Start("--set=probe_interval=0s") // or a frozen relay is given up, and a new search hides the loss
	streams := converse(a, z)
	var batch strings.Builder
	for _, verb := range []string{"add", "delete"} {
		for i := range 4000 {
			fmt.Fprintf(&batch, "route %s 172.16.%d.%d dev lo\n", verb, i/256, i%256)
		}
	}
	fmt.Fprintln(&batch, "route delete", z.Addr())
	testenv.Must(t, os.WriteFile(relay.File("batch"), []byte(batch.String()), 0o600))
	files := relay.Daemon.OpenFiles()

	for range 3 {
		thaw := relay.Daemon.Freeze() // so that its socket overruns, and the last event is lost
		relay.Run("ip -batch " + relay.File("batch"))
		thaw()
		within(t, recovery, "recovery", func() {
			await(t, "the kernel to match", func() bool { return kernelMatches(t, relay, a, z) })
			streams.await(1)
		})
	}

	if !overran(relay) {
		t.Error("no netlink socket lost an event")
	}
	relay.Run("ip link set wlan0 down")
	awaitStatus(t, relay, "an event after the burst", func(s control.Status) bool { return s.Interfaces[0].State == "down" })
	await(t, fmt.Sprint(files, " open files, as before"), func() bool { return relay.Daemon.OpenFiles() <= files })
}

func overran(node *testbed.Node) bool {
	const dropsColumn = 8
	sockets := slices.Collect(strings.Lines(node.Run("cat /proc/net/netlink")))[1:]
	return slices.ContainsFunc(sockets, func(line string) bool { return strings.Fields(line)[dropsColumn] != "0" })
}
