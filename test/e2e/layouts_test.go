package e2e

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testbed"
)

const (
	prefix6 = "fd00:9::/64"
	// wired6 and wired4 are the subnets of a second link.
	wired6, wired4 = "fd00:9:0:1::/64", "10.9.1.0/24"
)

func channel6(links string) testbed.Channel {
	return testbed.Channel{Links: links, Prefixes: []string{prefix6}}
}

// A layout puts a mesh on one family and on one link or two.
type layout struct {
	radio, cable string // subnets; with no cable, its links are the radio's too
	flags        []string
}

// start builds and starts a mesh. Nodes that both lists name have two interfaces.
func (l layout) start(t *testing.T, radioLinks, cableLinks string, flags ...string) *testbed.Mesh {
	t.Helper()
	channels := []testbed.Channel{{Links: radioLinks + " " + cableLinks, Prefixes: []string{l.radio}}}
	if l.cable != "" {
		channels[0].Links = radioLinks
		channels = append(channels, testbed.Channel{Links: cableLinks, Prefixes: []string{l.cable}, NoMonitors: true})
	}
	mesh := testbed.Build(t, channels...)
	mesh.Start(slices.Concat([]string{"--protocol=mcr"}, l.flags, flags)...)
	return mesh
}

func forEachLayout(t *testing.T, test func(*testing.T, layout)) {
	t.Helper()
	t.Parallel()
	for name, l := range map[string]layout{
		"IPv6":                   {radio: prefix6},
		"IPv6 on two interfaces": {prefix6, wired6, []string{"--prefix=fd00:9::/48"}},
		"IPv4 on two interfaces": {testbed.Prefix, wired4, []string{"--prefix=10.9.0.0/16"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, l)
		})
	}
}

func TestLayoutsCarryChain(t *testing.T) {
	forEachLayout(t, func(t *testing.T, l layout) {
		mesh := l.start(t, "a-b-c", "c-d-e")
		a, c, e := mesh.Node("a"), mesh.Node("c"), mesh.Node("e")

		a.MustPing(e)

		mesh.AwaitPath("a-b-c-d-e", "e-d-c-b-a")
		if rate := a.Iperf(e, "--time=1", "--bitrate=20M"); rate < 1e6 {
			t.Errorf("TCP carried %.0f b/s of the 20 Mb/s offered", rate)
		}
		// Each address of the middle node is reached from the side that is not on its link.
		e.MustPing(c)
		if _, err := a.Ping(c.Radios[len(c.Radios)-1].Addrs[0].Addr()); err != nil {
			t.Error(err)
		}
	})
}

func TestLayoutsGoRoundBusyRelayAndReturn(t *testing.T) {
	forEachLayout(t, func(t *testing.T, l layout) {
		mesh := l.start(t, "a-busy-z a-p q-z", "p-q")
		endLoad := mesh.Node("busy").Monitor().Congest(0.7)
		mesh.Node("busy").Daemon.AwaitBusy(0.7)

		streams := converse(mesh.Node("a"), mesh.Node("z"))
		mesh.AwaitPath("a-p-q-z", "z-q-p-a")
		expectHops(t, streams, 50, 3)

		endLoad()
		mesh.AwaitPath("a-busy-z", "z-busy-a")
		expectHops(t, streams, 20, 2)
		expectNoLoss(t, streams)
	})
}

func TestLayoutsFailOver(t *testing.T) {
	failOver := func(t *testing.T, l layout, failures int, flags ...string) {
		mesh := l.start(t, "a-first-z", "a second z", flags...)
		a := mesh.Node("a")
		stream := a.StreamTo(mesh.Node("z"), testbed.NotECT)
		stream.Await(100) // outlasts the discovery
		mesh.Link("a-second-z")

		mesh.Cut("a-first-z")
		for range failures {
			a.Monitor().ReportFailure(mesh.Node("first"))
		}

		mesh.AwaitPath("a-second-z")
		stream.Stop()
		t.Logf("the outage lasted %v", stream.LongestGap())
		if stream.LongestGap().Seconds() > 1.5 {
			t.Error("want at most 1.5 s")
		}
	}
	forEachLayout(t, func(t *testing.T, l layout) {
		t.Run("by probes", func(t *testing.T) { failOver(t, l, 0) })
		t.Run("by transmit status", func(t *testing.T) { failOver(t, l, 5, noProbes) })
	})
}

func TestLayoutsMarkOnlyCapablePackets(t *testing.T) {
	forEachLayout(t, func(t *testing.T, l layout) {
		mesh := l.start(t, "relay-z", "a-relay")
		a, z := mesh.Node("a"), mesh.Node("z")
		plain, capable := a.StreamTo(z, testbed.NotECT), a.StreamTo(z, testbed.ECT0)
		if marks := countECN(capable.Await(30), testbed.CE); marks > 0 {
			t.Errorf("%d packets were marked on an idle channel", marks)
		}

		mesh.Node("relay").Monitor().Congest(0.9)

		awaitMarks(t, capable)
		expectNoLoss(t, []*testbed.Stream{plain, capable})
		if arrivals := plain.Arrivals(); countECN(arrivals, testbed.NotECT) != len(arrivals) {
			t.Error("the relay changed the ECN field of packets that are not ECN-capable")
		}
	})
}

func TestTsharkDecodesIPv6(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, channel6("a-b-c-d"))
	mesh.Start("--protocol=mcr")
	a, d := mesh.Node("a"), mesh.Node("d")
	air := mesh.Capture()

	a.StreamTo(d, testbed.NotECT).Await(50)
	mesh.Cut("c-d")
	testbed.Eventually(t, func() error {
		if path := mesh.Path("a", "d"); path != "a-?" {
			return fmt.Errorf("the path is still %s", path)
		}
		return nil
	})

	if bad := air.Tshark(`udp.port == 654 && (!aodv || _ws.malformed || _ws.expert.severity >= "warning")`); len(bad) > 0 {
		t.Errorf("tshark finds fault with %q", bad)
	}
	messages := air.Tshark("aodv", "aodv.type", "aodv.orig_ipv6", "aodv.dest_ipv6", "aodv.unreach_dest_ipv6")
	ends := fmt.Sprintf("\t%v\t%v\t", a.Addr(), d.Addr())
	for _, want := range []string{"1" + ends, "2" + ends, fmt.Sprint("3\t\t\t", d.Addr())} {
		if !slices.Contains(messages, want) {
			t.Errorf("no message decodes as %q among %q", want, messages)
		}
	}
}

func TestDualStackFollowsAddressesAndLeavesNothing(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c", Prefixes: []string{testbed.Prefix, prefix6}})
	a, b, c := mesh.Node("a"), mesh.Node("b"), mesh.Node("c")
	aboutIPv6 := func() []string {
		return slices.DeleteFunc(b.KernelState(), func(line string) bool {
			return !strings.HasPrefix(line, "ip -6") && !strings.Contains(line, "/ipv6/") || strings.Contains(line, "mcrd0")
		})
	}
	own := b.Radios[0].Addrs[1].String()
	b.Run("ip address delete " + own + " dev wlan0")
	before := aboutIPv6()
	mesh.Start()

	a.MustPing(c)
	if !slices.Equal(aboutIPv6(), before) || b.Run("ss --no-header -6 --udp --all") != "" {
		t.Error("a node with only a link-local IPv6 address has taken up IPv6")
	}

	b.Run("ip address add " + own + " dev wlan0")
	testbed.Eventually(t, func() error {
		if !strings.Contains(b.Daemon.Log(), prefix6) {
			return fmt.Errorf("b does not route %s", prefix6)
		}
		return nil
	})
	for _, p := range c.Radios[0].Addrs {
		if _, err := a.Ping(p.Addr()); err != nil {
			t.Error(err)
		}
	}
	if next := a.NextHop(c.Radios[0].Addrs[1].Addr()); next != netip.MustParsePrefix(own).Addr() {
		t.Errorf("the IPv6 next hop is %v, want b", next)
	}

	b.Daemon.Kill()
	b.Start().Stop()
	if left := b.Run("ip -6 rule show table 654") + b.Run("ip -6 route show table all proto 154"); left != "" {
		t.Errorf("left behind:\n%s", left)
	}
}
