package field

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/ipv4"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// markByLoad stands in for the default, which marks by a queue length that a veth does not report.
const markByLoad = "--set=ecn_ramp=false"

func reloadFirewall(t *testing.T, node *testbed.Node) {
	t.Helper()
	node.NS.Run(t, "nft", "flush ruleset; table inet owner { chain forward { type filter hook forward priority filter; }; }")
}

func awaitMarks(t *testing.T, stream *testbed.Stream) {
	t.Helper()
	await(t, "marked packets", func() bool {
		return !slices.ContainsFunc(stream.Await(5), func(a testbed.Arrival) bool { return a.ECN != testbed.CE })
	})
}

func TestFirewallReloadCostsNoRoute(t *testing.T) {
	each(t, map[string]bool{"idle": true, "under traffic": false}, func(t *testing.T, idle bool) {
		mesh := testbed.New(t, "a-relay-z")
		nodes := []*testbed.Node{mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")}
		mesh.Start("--set=active_route_timeout=1s")
		var streams conversation
		if !idle {
			streams = converse(nodes[0], nodes[2])
		}

		for _, node := range nodes {
			reloadFirewall(t, node)
		}
		if idle {
			streams = converse(nodes[0], nodes[2])
		}

		trapped := func() (sum uint64) {
			for _, node := range nodes {
				sum += node.Daemon.WholeStatus().Counters["packets_trapped"]
			}
			return sum
		}
		before := trapped()
		streams.await(300) // a route whose use went unseen would expire meanwhile
		if more := trapped() - before; more > 0 {
			t.Errorf("%d packets found no route", more)
		}
		streams.expectNoLoss(t)
		for _, node := range nodes {
			if rebuilds := node.Daemon.WholeStatus().Counters["ruleset_rebuilds"]; rebuilds != 1 {
				t.Errorf("%s rebuilt its table %d times, want once", node.Name, rebuilds)
			}
		}
	})
}

func TestFirewallReloadWhileMarking(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	relay := mesh.Node("relay")
	mesh.Start(markByLoad)
	relay.Monitor().Congest(0.9)
	stream := mesh.Node("a").StreamTo(mesh.Node("z"), testbed.ECT0)
	awaitMarks(t, stream)

	reloadFirewall(t, relay)
	within(t, recovery, "marking again after a reload", func() { awaitMarks(t, stream) })
	relay.Run("nft flush table inet mcrd") // which leaves its chains and sets
	within(t, recovery, "marking again after a flush of the table", func() { awaitMarks(t, stream) })

	// The kernel drops a packet that is in the queue at the moment when its hook goes.
	if lost := stream.Stop(); len(lost) > 2 {
		t.Errorf("these packets were lost: %v", lost)
	}
	reloadFirewall(t, relay)
	relay.Daemon.Stop()
	if tables := strings.TrimSpace(relay.Run("nft list tables")); tables != "table inet owner" {
		t.Errorf("the tables left are %q, want only the owner's", tables)
	}
}

func TestForwardingOutlastsAFullQueueAndItsReader(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-relay-z")
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	mesh.Start(markByLoad, "--set=probe_interval=0s") // or the relay is given up, with no other to take
	relay.Monitor().Congest(0.9)
	stream := a.StreamTo(z, testbed.ECT0)
	awaitMarks(t, stream)
	expectUnmarkedFlow := func(when string) {
		t.Helper()
		const count = 50
		got := stream.Await(count)
		if got[count-1].Number-got[0].Number != count-1 || got[0].ECN != testbed.ECT0 {
			t.Errorf("%s, want every packet unmarked; got %v", when, got)
		}
	}

	thaw := relay.Daemon.Freeze()
	burst, sink := listenUDP(t, a, netip.AddrPortFrom(a.Addr(), 0)), listenUDP(t, z, netip.AddrPortFrom(z.Addr(), 0))
	testenv.Must(t, ipv4.NewConn(burst).SetTOS(int(testbed.ECT0)))
	for range 1500 {
		_, err := burst.WriteTo(nil, sink.LocalAddr())
		testenv.Must(t, err)
	}
	expectUnmarkedFlow("with the queue full")

	thaw()
	awaitMarks(t, stream)
	awaitStatus(t, relay, "the packets that waited", func(s control.Status) bool { return s.Counters["ecn_queued"] > 1000 })

	relay.Daemon.Kill()
	expectUnmarkedFlow("with no reader")
}
