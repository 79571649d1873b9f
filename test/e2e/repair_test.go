package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
)

func TestAHRRepairsWithoutFlood(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c-d-e spare a-near-far")
	mesh.Start("--protocol=mcr")
	a, b := mesh.Node("a"), mesh.Node("b")
	stream := a.StreamTo(mesh.Node("e"), testbed.NotECT)
	stream.Await(100) // outlasts the discovery
	air := mesh.Capture()

	mesh.Link("b-spare-d")
	mesh.Cut("b-c-d")

	mesh.AwaitPath("a-b-spare-d-e")
	stream.Await(100)
	const broadcastRequest = "aodv.type == 1 && eth.dst.ig == 1"
	requests := air.Tshark(broadcastRequest, "ip.src", "ip.ttl")
	if want := fmt.Sprintf("%v\t2", b.Addr()); !slices.Contains(requests, want) {
		t.Errorf("b broadcast no request with TTL 2; all requests by sender and TTL: %q", requests)
	}
	for _, request := range requests {
		// The source hears b's request and may pass it on for its last hop, but nothing goes further.
		sender, ttl, _ := strings.Cut(request, "\t")
		if sender == mesh.Node("near").Addr().String() || sender == a.Addr().String() && ttl != "1" {
			t.Errorf("%s broadcast a request with TTL %s", sender, ttl)
		}
	}
}

// diamond starts a stream from a to z through the relay "first", and then brings the relay
// "second" into range.
func diamond(t testing.TB, channel testbed.Channel, flags ...string) (*testbed.Mesh, *testbed.Stream) {
	t.Helper()
	channel.Links = "a-first-z second"
	mesh := testbed.Build(t, channel)
	mesh.Start(flags...)
	stream := mesh.Node("a").StreamTo(mesh.Node("z"), testbed.NotECT)
	stream.Await(100) // outlasts the discovery
	mesh.Link("a-second-z")
	return mesh, stream
}

// silentDeath has a relay vanish where there is no transmit status, and returns how long no
// packet arrived.
func silentDeath(t testing.TB, protocol string) time.Duration {
	t.Helper()
	mesh, stream := diamond(t, testbed.Channel{NoMonitors: true}, protocol)

	mesh.Cut("a-first-z")

	mesh.AwaitPath("a-second-z")
	stream.Stop()
	mesh.Stop()
	return stream.LongestGap()
}

func TestSilentDeathOfRelay(t *testing.T) {
	t.Parallel()
	forEachProtocol(t, func(t *testing.T, protocol string) {
		outage := silentDeath(t, protocol)
		t.Logf("the outage lasted %v", outage)
		if outage > 1500*time.Millisecond {
			t.Error("want at most 1.5 s")
		}
	})
}

func TestTransmitFailureBreaksLink(t *testing.T) {
	t.Parallel()
	mesh, stream := diamond(t, testbed.Channel{}, "--protocol=mcr", noProbes)
	a := mesh.Node("a")

	mesh.Cut("a-first-z")
	time.Sleep(1500 * time.Millisecond) // Probes would have found the break by now.
	if next := a.NextHop(mesh.Node("z").Addr()); next != mesh.Node("first").Addr() {
		t.Fatalf("the next hop became %v with no report from the radio", next)
	}

	for range 5 {
		a.Monitor().ReportFailure(mesh.Node("first"))
	}
	mesh.AwaitPath("a-second-z")
	stream.Await(20)
}
