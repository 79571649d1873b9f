package site

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv6"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// tomeshnet/toronto-community-network#50
func TestHostsOwnDefaultRouteComesFirst(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "host-g")
		wan := s.world.Connect(s.Node("host"))
		s.look("host")
		s.wantExit("host", "host")

		s.announce("g")
		wan.DropRoutes()
		s.Node("host").Probe(f.afar)
		s.wantExit("host", "g")
		f.ip(s.Node("host"), "route add default dev wan metric 4000000000 via "+f.pick(wan.Router.String(), wan.Router6.String()))
		s.wantExit("host", "host")
	})
}

// tomeshnet/toronto-community-network#50
func TestMeshTrafficLeavesOnlyWhereItIsAnnounced(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-relay-g")
		relay := s.Node("relay")
		wan := s.world.Connect(relay)
		via := " dev wan via " + f.pick(wan.Router.String(), wan.Router6.String())
		f.ip(relay, "route add default metric 100"+via)
		s.announce("g")
		s.look("s relay")
		s.wantExit("s", "g")
		s.wantExit("relay", "relay")

		// As for a VPN's server.
		f.ip(relay, "route add "+f.afar.String()+via)
		byGateway := func() error {
			// A connection that opens before mcrd has heard of the change does not last.
			session := s.Node("s").Dial("tcp", f.afar)
			defer session.Close()
			if seen, err := session.Exchange(); s.world.Gateway(seen) != "g" {
				return errors.Join(fmt.Errorf("the mesh's traffic leaves as %v", seen), err)
			}
			return nil
		}
		testbed.Eventually(t, byGateway)
		f.ip(relay, "route delete "+f.afar.String())

		// As OpenVPN and then wg-quick would, after mcrd has started.
		f.ip(relay, "route add "+f.pick("128.0.0.0/1", "2000::/3")+via)
		s.wantExit("s", "g")
		f.ip(relay, "route add default table 51820"+via)
		f.ip(relay, "rule add not fwmark 51820 table 51820")
		f.ip(relay, "rule add table main suppress_prefixlength 0")
		testbed.Eventually(t, byGateway)

		s.Node("g").Daemon.Stop()
		if _, err := s.Node("s").TryDial("tcp", f.afar, time.Second); err == nil {
			t.Error("with no gateway left, the mesh reached the world")
		}
	})
}

// yggdrasil-network/yggdrasil-network.github.io#23
func TestGatewayKeepsTheDefaultRouteThatItsRouterAdvertises(t *testing.T) {
	t.Parallel()
	s := newSite(t, family{"fd00:9::/64", "::/0", testbed.Afar6(1)}, "s-g")
	g := s.Node("g")
	s.world.Connect(g).DropRoutes()
	advertise := func(seconds byte) {
		testbed.Eventually(t, func() (err error) {
			s.world.NS.Do(func() {
				conn, failure := icmp.ListenPacket("ip6:ipv6-icmp", "::")
				testenv.Must(t, failure)
				defer conn.Close()
				cable, failure := net.InterfaceByName(g.Name)
				testenv.Must(t, failure)
				advert := []byte{byte(ipv6.ICMPTypeRouterAdvertisement), 7: seconds, 15: 0}
				_, err = conn.IPv6PacketConn().WriteTo(advert, &ipv6.ControlMessage{HopLimit: 255, IfIndex: cable.Index}, &net.IPAddr{IP: net.IPv6linklocalallnodes})
			})
			if learnt := g.Run("ip -6 route show default proto ra") != ""; err == nil && learnt != (seconds > 0) {
				return fmt.Errorf("g has not taken an advertisement for %d s", seconds)
			}
			return err
		})
	}
	s.world.Sysctl("net/ipv6/conf/all/forwarding", "1") // or its neighbour advertisements would deny that it is a router
	advertise(200)
	g.Start("--announce=::/0")
	s.look("s")
	s.wantExit("s", "g")
	advertise(0)
	advertise(200)
	s.wantExit("s", "g")
}

func TestRelayBehindAFirewallReportsARouteThatItHasForgotten(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-relay-g")
		relay := s.Node("relay")
		s.world.Connect(relay)
		relay.NS.Run(t, "nft", `table inet owner { chain forward { type filter hook forward priority filter; policy drop;
			iifname "wlan0" oifname "wlan0" accept; }; }`)
		s.announce("g")
		s.look("s relay")
		probes := s.Node("s").Probe(f.afar)
		relay.Daemon.Kill()
		s.look("relay")
		wantGap(t, "the restart", probes, 2*time.Second)
		if trapped := relay.Daemon.WholeStatus().Counters["packets_trapped"]; trapped > 50 {
			t.Errorf("%d packets left the relay's kernel", trapped)
		}
	})
}

// netbirdio/netbird#4578
func TestAllComesBackAfterAFlushAndGoesOnExit(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-relay-g")
		relay := s.Node("relay")
		before := relay.KernelState()
		s.announce("g")
		s.look("s relay")
		s.AwaitQuiet() // so that no other event has the daemon look
		probes := s.Node("s").Probe(f.afar)
		owned := func() string { return f.ip(relay, "rule") + relay.Run("nft list tables") }
		want := owned()

		ip := "ip " + f.pick("-4", "-6")
		for _, flush := range []string{ip + " rule flush protocol 154", ip + " route flush table all proto 154", "nft flush ruleset"} {
			relay.Run(flush)
			testbed.Eventually(t, func() error {
				if got := owned(); got != want {
					return fmt.Errorf("the relay has\n%s\nand had\n%s", got, want)
				}
				return nil
			})
			wantGap(t, flush, probes, 2*time.Second)
		}
		relay.Daemon.Stop()
		if left := slices.DeleteFunc(relay.KernelState(), func(line string) bool { return slices.Contains(before, line) }); len(left) > 0 {
			t.Errorf("the daemon left:\n%s", strings.Join(left, "\n"))
		}
	})
}

func TestTableAndMetricChangeUnderTraffic(t *testing.T) {
	inEachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f, "s-relay-g")
		s.announce("g")
		for _, name := range []string{"s", "relay"} {
			s.look(name, configure(t, s.Node(name), ""))
		}
		host := s.Node("s").AddLAN(f.pick("192.168.7.0/24", "fd00:7::/64"))
		s.Node("s").NS.Run(t, "nft", `table inet lan { chain out { type nat hook postrouting priority srcnat; oifname "wlan0" masquerade; }; }`)
		inside, outside := s.Node("s").Probe(s.Node("g").Addr()), host.Probe(f.afar)
		for _, c := range []struct{ file, table, metric string }{
			{"route_table = 77\nroute_metric = 2000", "77", "metric 2000"}, {"route_table = 78", "78", "metric 654"}, {"", "main", "metric 654"},
		} {
			for _, n := range []*testbed.Node{s.Node("s"), s.Node("relay")} {
				reload(t, n, c.file)
				for _, table := range []string{"77", "78", "main"} {
					routes, _ := n.NS.Command("ip", f.pick("-4", "-6"), "route", "show", "proto", "154", "table", table).Output() // it fails for an empty table
					if table == c.table != strings.Contains(string(routes), c.metric) || table != c.table && len(routes) > 0 {
						t.Errorf("with %q, table %s of %s has:\n%s", c.file, table, n.Name, routes)
					}
				}
			}
			wantGap(t, "the reload", inside, 500*time.Millisecond)
			wantGap(t, "the reload", outside, 500*time.Millisecond)
		}
	})
}
