package hold

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/gopacket"
	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// Either keeps every route cold until it is asked for.
const plain, noGreetings = "--protocol=aodv", "--set=greetings=0"

// expectFirstAnswered sends one datagram from the LAN, with no route yet.
func (s *site) expectFirstAnswered() {
	s.t.Helper()
	before, session := s.held(), s.host.Dial("udp", s.z.Addr())
	want := netip.AddrPortFrom(s.a.Addr(), netip.MustParseAddrPort(session.LocalAddr().String()).Port())
	if seen, err := session.Exchange(); err != nil || seen != want || s.held() == before {
		s.t.Errorf("the datagram came from %v, want %v; %d held, error %v", seen, want, s.held()-before, err)
	}
}

// The case of aredn/aredn#1929.
func TestFirstDatagramFromAMasqueradedLAN(t *testing.T) {
	for name, interfaces := range map[string]string{"mesh alone": "wlan0", "mesh and trap": "{ wlan0, mcrd0 }"} {
		t.Run(name, func(t *testing.T) {
			eachFamily(t, func(t *testing.T, f family) {
				s := newSite(t, f)
				s.Start(plain)
				s.firewall("snat_out oifname " + interfaces + " masquerade")
				s.expectFirstAnswered()
			})
		})
	}
}

func TestIdleNodeHoldsRightAfterAFlush(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.Start(noGreetings)
		s.a.Run("nft flush ruleset")
		s.firewall("snat_out oifname wlan0 masquerade")
		s.expectFirstAnswered()
	})
}

// The kernel empties its queues when a hook goes.
func TestFlushWhileAFlowWaitsCostsOnlyItsPacket(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.Start(noGreetings)
		s.firewall("snat_out oifname wlan0 masquerade")
		thaw, session := s.z.Daemon.Freeze(), s.host.Dial("udp", s.z.Addr())
		_, err := fmt.Fprintln(session)
		testenv.Must(t, err)
		s.await("a held packet", func() bool { return s.held() == 1 })
		s.firewall("snat_out oifname wlan0 masquerade")
		thaw()
		s.AwaitPath("a-b-z")
		for range 2 {
			_, err = session.Exchange()
			testenv.Must(t, err)
		}
		if status := s.a.Daemon.WholeStatus(); status.Counters["kernel_errors"] > 0 || status.Counters["packets_trapped"] != 1 {
			t.Errorf("want no error and one packet held, got %v", status.Counters)
		}
	})
}

func TestHoldingTracksNoConnections(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.Start(noGreetings)
		s.firewall() // NAT chains without rules
		s.a.MustPing(s.z)
		if entries := s.connections(s.z.Addr()); len(entries) > 0 {
			t.Errorf("the node tracks %q", entries)
		}
	})
}

func TestFailedSearchIsReportedThroughNAT(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.Start(noGreetings, "--set=net_diameter=2", "--set=retry_interval=100ms", "--set=request_rate_limit=100")
		virtual, absent := nth(f.mesh, 250).Addr(), nth(f.mesh, 200).Addr()
		dnat := fmt.Sprintf(" %s daddr %v dnat to %v", f.ip, virtual, absent)
		s.firewall("dnat_in"+dnat, "dnat_out"+dnat, "snat_out oifname wlan0 masquerade")
		for _, sender := range []*testbed.Node{s.a, s.host} {
			for _, to := range []netip.Addr{virtual, absent} {
				if _, err := sender.TryDial("tcp", to, testbed.Patience/4); !errors.Is(err, unix.EHOSTUNREACH) {
					t.Errorf("%s to %v: got %v, want EHOSTUNREACH", sender.Name, to, err)
				}
			}
		}
	})
}

// A relay that forwards a port is the source of what it passes on.
func TestPortForwardWithinTheMesh(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		mesh := testbed.Build(t, testbed.Channel{Links: "client-a-b-z", Prefixes: []string{f.mesh}})
		s := &site{family: f, t: t, a: mesh.Node("a"), z: mesh.Node("z")}
		s.z.ServeEcho()
		mesh.Start(plain)
		s.firewall(fmt.Sprintf("dnat_in udp dport %d dnat %s to %v", testbed.EchoPort, f.ip, s.z.Addr()), "snat_out ct status dnat masquerade")
		if seen, err := mesh.Node("client").Dial("udp", s.a.Addr()).Exchange(); err != nil || seen.Addr() != s.a.Addr() {
			t.Errorf("the datagram came from %v, error %v", seen, err)
		}
	})
}

// The segments of an aggregate share a connection entry that is not yet confirmed.
func TestAggregateArrivesWhole(t *testing.T) {
	const segments, size = 10, 1000
	for name, rule := range map[string]string{"in place": "output counter", "sent anew": "output oifname != { wlan0, lan, lo } drop"} {
		t.Run(name, func(t *testing.T) {
			eachFamily(t, func(t *testing.T, f family) {
				s := newSite(t, f)
				s.Start(noGreetings)
				s.firewall("snat_out oifname wlan0 masquerade random", rule)
				session := s.a.Dial("udp", s.z.Addr())
				raw, err := session.Conn.(*net.UDPConn).SyscallConn()
				testenv.Must(t, err)
				testenv.Must(t, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT, size) }))
				testenv.Must(t, err)
				testenv.Must(t, session.SetDeadline(time.Now().Add(session.Timeout)))
				if _, err = session.Write(make([]byte, segments*size)); errors.Is(err, unix.EIO) {
					t.Skip("this kernel segments UDP only on devices that offload checksums")
				}
				testenv.Must(t, err)
				sources := map[string]bool{}
				for buffer := range slices.Chunk(make([]byte, segments*size), size) {
					n, err := session.Read(buffer)
					testenv.Must(t, err)
					sources[string(buffer[:n])] = true
				}
				if len(sources) != 1 {
					t.Errorf("the segments came from %v", sources)
				}
			})
		})
	}
}

// The case of jech/babeld#77, and the same packets by the tunnel.
func TestOnlyTheLinkTakenLimitsAPacket(t *testing.T) {
	for name, rule := range map[string]string{"in place": "output counter", "sent anew": "output oifname != { wlan0, wlan1, mcrd0, lan, lo } drop"} {
		t.Run(name, func(t *testing.T) {
			eachFamily(t, func(t *testing.T, f family) {
				channel := func(links string) testbed.Channel {
					return testbed.Channel{Links: links, Prefixes: []string{f.mesh}, HostAddresses: true}
				}
				mesh := testbed.Build(t, channel("a-b-z"), channel("a-x a-y a-w"))
				s := &site{family: f, t: t, a: mesh.Node("a"), z: mesh.Node("z")}
				s.host = s.a.AddLAN(f.private)
				s.a.Run("ip link set wlan1 mtu 1280")
				mesh.Start(plain, "--prefix="+f.mesh)
				s.firewall("snat_out oifname { wlan0, wlan1 } masquerade", rule)
				full := map[string]string{"ip": "1472", "ip6": "1452"}[f.ip]
				ping := func(from *testbed.Node, policy, to, want string) {
					t.Helper()
					cmd := from.NS.Command("ping", "-n", "-c1", "-W5", "-M", policy, "-s", full, mesh.Node(to).Addr().String())
					if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
						t.Errorf("%s to %s: want %q in\n%s", from.Name, to, want, out)
					}
				}
				ping(s.a, "do", "z", " 1 received")
				ping(s.host, "do", "x", "1280")
				// The far end's MTU is larger, and a veth takes no frame beyond its own.
				mesh.Node("y").Run("ip link set wlan1 mtu 1280")
				ping(s.a, "want", "y", " 1 received")

				w := mesh.Node("w")
				w.ServeEcho()
				far, syn := newTap(t, w), flow{protocol: "tcp", from: netip.AddrPortFrom(s.a.Addr(), 20000), to: w.Addr()}
				for range 2 {
					conn, err := syn.run(s.a, testbed.Patience)
					testenv.Must(t, err)
					s.release(s.a, conn)
				}
				if got := arrivals(far.packets(w.Addr())); len(got) != 2 || got[0] != got[1] {
					t.Errorf("want the same SYN on a cold route and a warm one, got %+v", got)
				}
			})
		})
	}
}

// The hook cannot tell where such a packet is routed, so it falls into the trap if it has no route.
func TestInterfaceWithRoutingRulesOfItsOwn(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		ip, aside := map[string]string{"ip": "ip -4", "ip6": "ip -6"}[f.ip], nth(f.mesh, 99).Addr()
		s.a.Run(fmt.Sprintf("%s route add prohibit %v table 100", ip, aside))
		s.a.Run(ip + " rule add iif lan lookup 100")
		s.Start(noGreetings)
		s.firewall(fmt.Sprintf("snat_out oifname { wlan0, mcrd0 } snat %s to %v", f.ip, s.a.Addr()))
		if _, err := s.host.TryDial("tcp", aside, testbed.Patience/4); os.IsTimeout(errors.Unwrap(err)) || s.held() > 0 {
			t.Errorf("want the route to refuse it at once; %d packets held, error %v", s.held(), err)
		}
		s.expectFirstAnswered()
	})
}

func TestReroutedPacketIsNotTranslatedAgain(t *testing.T) {
	eachFamily(t, func(t *testing.T, f family) {
		s := newSite(t, f)
		s.Start(noGreetings, "--set=active_route_timeout=500ms")
		s.firewall("snat_out oifname wlan0 masquerade random")
		far, b := newTap(t, s.z), s.Node("b")
		near := newTap(t, b)
		conn, err := flow{"udp", netip.AddrPortFrom(s.host.Addr(), 20000), s.z.Addr(), 2, 100}.run(s.host, testbed.Patience)
		testenv.Must(t, err)
		defer conn.Close()
		sent := slices.DeleteFunc(near.packets(s.z.Addr()), func(p gopacket.Packet) bool { return arrivals([]gopacket.Packet{p})[0].TTL != 63 })
		delivered, entries := far.packets(s.z.Addr()), s.connections(s.z.Addr())

		for i, route := range []string{"standing", "expired"} {
			if route == "expired" {
				s.await("no route", func() bool { return !s.a.NextHop(s.z.Addr()).IsValid() })
			}
			s.a.Monitor().Hear(failedFrame(s.a, b, sent[i].Data()))
			var again []gopacket.Packet
			s.await("the packet again", func() bool { again = far.packets(s.z.Addr()); return len(again) > 0 })
			if !bytes.Equal(again[0].Data(), delivered[i].Data()) {
				t.Errorf("with the route %s, got %+v, want %+v", route, arrivals(again), arrivals(delivered[i:i+1]))
			}
		}
		if now := s.connections(s.z.Addr()); !slices.Equal(now, entries) {
			t.Errorf("the entries were %q, and are %q", entries, now)
		}
	})
}

// failedFrame is what a monitor shows of a packet that was never acknowledged.
func failedFrame(from, to *testbed.Node, packet []byte) []byte {
	radiotap := []byte{0, 0, 13, 0, 0x04, 0x80, 0x02, 0, 48, 0, 1, 0, 7} // rate, transmit flags and retries
	snap := []byte{0xaa, 0xaa, 3, 0, 0, 0, 0x86, 0xdd}
	if from.Addr().Is4() {
		snap[6], snap[7] = 8, 0
	}
	bssidAndSequence := []byte{2, 0xff, 0, 0, 0, 0, 0, 0}
	return slices.Concat(radiotap, []byte{8, 0, 44, 0}, to.Radios[0].MAC, from.Radios[0].MAC, bssidAndSequence, snap, packet)
}
