package e2e

import (
	"testing"
	"time"

	"mcrd/test/testbed"
)

const (
	meshRange = "--prefix=" + testbed.Prefix
	lookAfar  = "--prefix=0.0.0.0/0"
)

func TestOneSearchReachesTheWorldAndASecondGatewayTakesOver(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "near-a-client-b-c-far")
	client, near, far := mesh.Node("client"), mesh.Node("near"), mesh.Node("far")
	world := testbed.NewWorld(t)
	world.Connect(near)
	world.Connect(far)
	for _, name := range []string{"client", "a", "b", "c"} {
		mesh.Node(name).Start(meshRange, lookAfar)
	}
	near.Start("--announce=0.0.0.0/0")
	far.Start(meshRange, lookAfar, "--announce=0.0.0.0/0")

	mesh.AwaitQuiet()
	requests := func(n *testbed.Node, name string) uint64 { return n.Daemon.WholeStatus().Counters[name] }
	// The client passes on the gateways' announcements.
	own := func() uint64 {
		return requests(client, "sent_requests") - requests(near, "announcements") - requests(far, "announcements")
	}
	before := own()
	for i := range 200 {
		if _, err := client.Ping(testbed.Afar(i + 1)); err != nil {
			t.Fatal(err)
		}
	}
	floods := own() - before
	if floods < 1 || floods > 3 || client.NextHop(testbed.Afar(1)) != mesh.Node("a").Addr() {
		t.Errorf("%d floods led to %v; want at most 3, and the nearer gateway", floods, client.NextHop(testbed.Afar(1)))
	}

	probes := client.Probe(testbed.Afar(7))
	time.Sleep(time.Second)
	mesh.Cut("near-a")
	near.Daemon.Kill()
	outage := probes.LongestGap()
	t.Logf("%d floods for 200 addresses; the gateway's death cost %v", floods, outage)
	if outage > 2*time.Second || client.NextHop(testbed.Afar(1)) != mesh.Node("b").Addr() {
		t.Errorf("the route leads to %v after %v", client.NextHop(testbed.Afar(1)), outage)
	}
	client.MustPing(far) // the default route does not hide the mesh
}

func TestLANsReachEachOtherUnlessRefused(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "left-relay-right")
	left, right := mesh.Node("left"), mesh.Node("right")
	const lans = "--prefix=192.168.0.0/16"
	left.Run("ip addr add 192.168.1.1/24 dev lo")
	right.Run("ip addr add 192.168.2.1/24 dev lo")
	left.Start(meshRange, lans, "--announce=192.168.1.0/24")
	mesh.Node("relay").Start(meshRange, lans)
	right.Start(meshRange, lans, "--announce=192.168.2.0/24")
	left.Run("ping -c 1 -W 5 -I 192.168.1.1 192.168.2.1")

	left.Daemon.Stop()
	left.Start(meshRange, lans, "--refuse=192.168.2.0/23")
	if left.NS.Command("ping", "-c", "1", "-W", "1", "192.168.2.1").Run() == nil {
		t.Error("a refused network was reached")
	}
}
