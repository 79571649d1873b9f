package e2e

import (
	"slices"
	"testing"
	"time"

	"mcrd/test/testbed"
)

// busyRelay starts a mesh with a short path from a to z whose relay hears 70% NAV, and a quiet
// path that is one hop longer.
func busyRelay(t *testing.T, protocol string) (mesh *testbed.Mesh, endLoad func()) {
	t.Helper()
	mesh = testbed.New(t, "a-busy-z a-p-q-z")
	mesh.Start("--protocol", protocol)
	endLoad = mesh.Node("busy").Monitor().Congest(0.7)
	mesh.Node("busy").Daemon.AwaitBusy(0.7)
	return mesh, endLoad
}

// converse starts a stream, and one back as soon as the first packet is there. It returns once the
// searches of both ends are over, since the first reply to either may still move the path.
func converse(from, to *testbed.Node) []*testbed.Stream {
	out := from.StreamTo(to, testbed.NotECT)
	out.Await(1)
	back := to.StreamTo(from, testbed.NotECT)
	back.Await(100)
	return []*testbed.Stream{out, back}
}

// expectHops requires that the next packets of each stream all take that many hops.
func expectHops(t *testing.T, streams []*testbed.Stream, packets, hops int) {
	t.Helper()
	for i, stream := range streams {
		arrivals := stream.Await(packets)
		if at := slices.IndexFunc(arrivals, func(a testbed.Arrival) bool { return a.Hops != hops }); at >= 0 {
			t.Errorf("packet %d of stream %d took %d hops, want %d", arrivals[at].Number, i, arrivals[at].Hops, hops)
		}
	}
}

func expectNoLoss(t *testing.T, streams []*testbed.Stream) {
	t.Helper()
	for i, stream := range streams {
		if lost := stream.Stop(); len(lost) > 0 {
			t.Errorf("stream %d lost the packets %v", i, lost)
		}
	}
}

func TestMCRGoesRoundBusyRelayAndReturns(t *testing.T) {
	t.Parallel()
	mesh, endLoad := busyRelay(t, "mcr")

	streams := converse(mesh.Node("a"), mesh.Node("z"))
	mesh.AwaitPath("a-p-q-z", "z-q-p-a")
	expectHops(t, streams, 250, 3) // long enough for several tests of the short path to fail

	endLoad()
	ended := time.Now()
	mesh.AwaitPath("a-busy-z", "z-busy-a")
	took := time.Since(ended)
	t.Logf("back on the short path %v after the load ended", took)
	if took > 10*time.Second {
		t.Error("want it within 10 s")
	}
	expectHops(t, streams, 50, 2)
	expectNoLoss(t, streams)
}

func TestAODVKeepsBusyRelay(t *testing.T) {
	t.Parallel()
	mesh, _ := busyRelay(t, "aodv")

	streams := converse(mesh.Node("a"), mesh.Node("z"))

	mesh.AwaitPath("a-busy-z", "z-busy-a")
	expectHops(t, streams, 100, 2)
	expectNoLoss(t, streams)
}
