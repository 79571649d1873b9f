package testbed_test

import (
	"slices"
	"testing"

	"mcrd/test/testbed"
)

// If the air let everyone hear everyone, many tests of routing would pass with no routing.
func TestOnlyLinkedNodesHearEachOther(t *testing.T) {
	for _, prefix := range []string{testbed.Prefix, "fd00:9::/64"} {
		t.Run(prefix, func(t *testing.T) {
			t.Parallel()
			mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c", Prefixes: []string{prefix}})
			a := mesh.Node("a")
			near, far := a.StreamTo(mesh.Node("b"), testbed.ECT0), a.StreamTo(mesh.Node("c"), testbed.NotECT)

			if got := near.Await(20)[0]; got.Hops != 1 || got.ECN != testbed.ECT0 {
				t.Errorf("a packet arrived as %+v, want one hop and ECT(0)", got)
			}
			if got := far.Arrivals(); len(got) > 0 {
				t.Errorf("%d packets arrived with no link", len(got))
			}

			mesh.Link("a-c")
			mesh.Cut("a-b")
			far.Await(20)
			mesh.Link("a-b")
			if lost := near.Stop(); len(lost) == 0 {
				t.Error("no packet was lost on a link that was cut")
			}
		})
	}
}

func TestPathFollowsKernelRoutesAcrossChannels(t *testing.T) {
	mesh := testbed.Build(t,
		testbed.Channel{Links: "a-b", HostAddresses: true},
		testbed.Channel{Links: "b-c", HostAddresses: true, Prefixes: []string{"10.8.0.0/24"}})
	mesh.Node("a").Run("ip route add 10.8.0.3 via 10.9.0.2 dev wlan0 onlink")
	if got := mesh.Path("a", "c"); got != "a-b-?" {
		t.Errorf("got %s, want a-b-?", got)
	}
	mesh.Node("b").Run("ip route add 10.8.0.3 dev wlan1")
	if got := mesh.Path("a", "c"); got != "a-b-c" {
		t.Errorf("got %s, want a-b-c", got)
	}
}

func TestCaptureHoldsEachFrameOnce(t *testing.T) {
	mesh := testbed.New(t, "a-b-c-a")
	air := mesh.Capture()

	mesh.Node("a").MustPing(mesh.Node("b"))

	const arp, ipv4 = "0x0806", "0x0800"
	got := air.Tshark("frame", "eth.type")
	if want := []string{arp, arp, ipv4, ipv4}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
