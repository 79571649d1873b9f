package field

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// watchRoute returns a function that lists what the kernel has since announced of one node's route to another.
func watchRoute(t *testing.T, from, to *testbed.Node) func() []string {
	t.Helper()
	updates := make(chan netlink.RouteUpdate, 1000)
	from.NS.Do(func() { testenv.Must(t, netlink.RouteSubscribe(updates, t.Context().Done())) })
	return func() (changes []string) {
		for len(updates) > 0 {
			switch u := <-updates; {
			case u.Dst == nil || !u.Dst.IP.Equal(to.Addr().AsSlice()):
			case u.Type == unix.RTM_DELROUTE:
				changes = append(changes, "deleted")
			default:
				changes = append(changes, u.Gw.String())
			}
		}
		return changes
	}
}

func TestBestPathIsAdoptedWithoutAGapWhenAllCostsRise(t *testing.T) {
	each(t, families(), func(t *testing.T, prefixes []string) {
		mesh := testbed.Build(t, testbed.Channel{Links: "a-first-z best other", Prefixes: prefixes})
		a, z := mesh.Node("a"), mesh.Node("z")
		mesh.Start()
		streams := converse(a, z)
		mesh.Link("a-best-z a-other-z")
		changes := watchRoute(t, a, z)

		// Even the best path now costs more than the one in use ever did.
		for name, load := range map[string]float64{"first": 0.9, "other": 0.7, "best": 0.4} {
			mesh.Node(name).Monitor().Congest(load)
		}

		mesh.AwaitPath("a-best-z", "z-best-a")
		streams.expectNoLoss(t)
		if got := changes(); slices.Contains(got, "deleted") || !slices.Contains(got, mesh.Node("best").Addr().String()) {
			t.Errorf("the route went through %v; want it replaced and never deleted", got)
		}
	})
}

func TestTCPSurvivesARelayThatDiesWithoutAWord(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-first-z second")
	a := mesh.Node("a")
	mesh.Start()
	a.Run("tc qdisc add dev wlan0 root tbf rate 4mbit burst 16k limit 1m")
	transfer := a.TransferTo(mesh.Node("z"), false)
	transfer.Await(300_000)
	mesh.Link("b-second-z")

	mesh.Cut("b-first-z")
	mesh.Node("first").Daemon.Kill()

	within(t, recovery, "failing over", func() { mesh.AwaitPath("a-b-second-z") })
	transfer.Await(300_000)
}

// dropUnicasts has a node lose a share of the IP unicasts from a neighbour, and none of its broadcasts.
func dropUnicasts(t *testing.T, from, at *testbed.Node, percent int) {
	t.Helper()
	at.NS.Run(t, "nft", fmt.Sprintf(`table inet loss { chain air { type filter hook prerouting priority raw;
		ether saddr %v meta pkttype host numgen random mod 100 < %d drop; }; }`, from.Radios[0].MAC, percent))
}

func TestRouteLeavesALinkThatLosesMostUnicasts(t *testing.T) {
	each(t, map[string]bool{"both ways": true, "one way": false}, func(t *testing.T, bothWays bool) {
		mesh := testbed.New(t, "a-lossy-z a-p-q-z")
		a, lossy := mesh.Node("a"), mesh.Node("lossy")
		mesh.Start("--set=hello_interval=500ms")
		stream := a.StreamTo(mesh.Node("z"), testbed.NotECT)
		stream.Await(50)
		mesh.AwaitPath("a-lossy-z")

		dropUnicasts(t, a, lossy, 90)
		if bothWays {
			dropUnicasts(t, lossy, a, 90)
		}

		began := time.Now()
		testbed.Eventually(t, func() error {
			const run = 200
			got := stream.Arrivals()
			if got = got[max(len(got)-run, 0):]; got[0].At.Before(began) || got[len(got)-1].Number-got[0].Number != run-1 {
				return errors.New("want 200 packets in a row")
			}
			t.Logf("the loss ended after %v", got[0].At.Sub(began))
			return nil
		})
		mesh.AwaitPath("a-p-q-z")
	})
}

func TestFarNodeBecomesANeighbour(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c-z")
	a, z := mesh.Node("a"), mesh.Node("z")
	mesh.Start()
	mesh.AwaitQuiet() // a link that comes up among the greetings is measured as lossy
	streams := converse(a, z)
	mesh.AwaitPath("a-b-c-z")

	mesh.Link("a-z")
	flood(t, a) // nothing else would tell either of the other
	flood(t, z)

	within(t, recovery, "taking the direct link", func() { mesh.AwaitPath("a-z", "z-a") })
	if hops := streams[0].Await(1)[0].Hops; hops != 1 {
		t.Errorf("packets take %d hops", hops)
	}
	streams.expectNoLoss(t)
}

func TestNeighbourMovesToAnotherInterface(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-relay-z"}, testbed.Channel{Links: "a-relay", Prefixes: []string{"10.9.1.0/24"}})
	a, relay, z := mesh.Node("a"), mesh.Node("relay"), mesh.Node("z")
	mesh.Start("--prefix=10.9.0.0/16")
	streams := converse(a, z)

	// Each channel in turn falls silent between a and the relay, with the interfaces still up.
	for silent, other := range []string{"wlan1", "wlan0"} {
		for _, node := range []*testbed.Node{a, relay} {
			peer := map[*testbed.Node]*testbed.Node{a: relay, relay: a}[node].Radios[silent]
			node.NS.Run(t, "nft", fmt.Sprintf(`table netdev deaf; delete table netdev deaf; table netdev deaf {
				chain air { type filter hook ingress device %s priority 0; ether saddr %v drop; }; }`, peer.Name, peer.MAC))
		}
		streams.await(100)
		if route := a.Run("ip route get " + z.Addr().String()); !strings.Contains(route, fmt.Sprintf("via %v dev %s", relay.Addr(), other)) {
			t.Errorf("want the relay on %s, have %s", other, route)
		}
	}
	expectAtMost(t, recovery, "the longest outage", streams.longestGap())
}
