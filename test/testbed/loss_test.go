package testbed_test

import (
	"errors"
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const (
	datagrams = 4000
	aodvPort  = 654
)

// arrivals sends datagrams from one node, and returns how many reach each of the others. Nothing
// listens for them: the kernels count them as they come in.
func arrivals(t *testing.T, from *testbed.Node, to netip.Addr, at ...*testbed.Node) (counts []int) {
	t.Helper()
	for _, node := range at {
		counts = append(counts, -received(t, node))
	}
	from.NS.Do(func() {
		conn, err := net.ListenUDP("udp4", nil)
		testenv.Must(t, err)
		defer conn.Close()
		for range datagrams {
			_, err := conn.WriteToUDPAddrPort([]byte("data"), netip.AddrPortFrom(to, aodvPort))
			testenv.Must(t, err)
		}
	})
	for i, node := range at {
		counts[i] += received(t, node)
	}
	return counts
}

func received(t *testing.T, node *testbed.Node) int {
	t.Helper()
	_, counts, _ := strings.Cut(node.Run("cat /proc/net/dev"), "wlan0:")
	frames, err := strconv.Atoi(strings.Fields(counts)[1])
	testenv.Must(t, err)
	return frames
}

func expectShare(t *testing.T, what string, count int, share float64) {
	t.Helper()
	if want := share * datagrams; math.Abs(float64(count)-want) > 6*math.Sqrt(want*(1-share)) {
		t.Errorf("%s: %d of %d arrived, want about %.0f", what, count, datagrams, want)
	}
}

// quietTriangle sends no ARP and no ICMP errors, so that every frame is the test's.
func quietTriangle(t *testing.T) (mesh *testbed.Mesh, a, b, c *testbed.Node) {
	mesh = testbed.Build(t, testbed.Channel{Links: "a-b-c-a", NoMonitors: true})
	for _, node := range mesh.Nodes() {
		node.Run("nft add table ip quiet; add chain ip quiet in { type filter hook input priority 0; udp dport 654 drop; }")
		for _, other := range mesh.Nodes() {
			node.Run("ip neighbour replace " + other.Addr().String() + " dev wlan0 lladdr " + other.Radios[0].MAC.String())
		}
	}
	return mesh, mesh.Node("a"), mesh.Node("b"), mesh.Node("c")
}

func TestLinksDeliverTheStatedShare(t *testing.T) {
	mesh, a, b, c := quietTriangle(t)
	everyone := netip.MustParseAddr("10.9.0.255")
	mesh.Degrade("a-b b-c", 0.1)
	mesh.SetDelivery(testbed.Delivery{From: "b", To: "a", Share: 0.8}, testbed.Delivery{From: "c", To: "b", Share: 0})

	got := arrivals(t, b, everyone, a, c)
	expectShare(t, "broadcasts from b at a", got[0], 0.8)
	expectShare(t, "broadcasts from b at c", got[1], 0.1)
	got = arrivals(t, c, everyone, a, b)
	expectShare(t, "broadcasts from c at a", got[0], 1)
	expectShare(t, "broadcasts from c at b", got[1], 0)
	expectShare(t, "unicasts from a at b", arrivals(t, a, b.Addr(), b)[0], 0.5217)

	mesh.Degrade("a-b", 1)
	expectShare(t, "broadcasts on a mended link", arrivals(t, a, everyone, b)[0], 1)
	mesh.Cut("b-c")
	expectShare(t, "broadcasts on a cut link", arrivals(t, b, everyone, c)[0], 0)
}

func TestMeterCountsEachFrameOnceBeforeLoss(t *testing.T) {
	mesh, a, b, c := quietTriangle(t)
	mesh.Degrade("a-b", 0.1)
	meter := mesh.Meter()
	arrivals(t, b, netip.MustParseAddr("10.9.0.255"))
	earlier := meter.Read()
	arrivals(t, a, b.Addr())
	a.Run("ip neighbour delete " + c.Addr().String() + " dev wlan0")
	pings := a.StartPings(c, 3, time.Millisecond)
	testbed.Eventually(t, func() error {
		if pings.Answers()[2] == 0 {
			return errors.New("the last ping has no answer")
		}
		return nil
	})

	sent, arp := testbed.Volume{Frames: datagrams, Bytes: datagrams * (20 + 8 + 4)}, testbed.Volume{Frames: 1, Bytes: 28}
	if want := (testbed.Traffic{Routing: testbed.Sent{Broadcast: sent}}); earlier != want {
		t.Errorf("got %+v, want %+v", earlier, want)
	}
	want := testbed.Traffic{
		Routing:    testbed.Sent{Unicast: sent},
		Resolution: testbed.Sent{Broadcast: arp, Unicast: arp},
		Echo:       testbed.Sent{Unicast: testbed.Volume{Frames: 6, Bytes: 6 * 84}},
	}
	if got := meter.Read(); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
