package session

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const never = time.Hour

// A site is a node with a LAN. Its cable to the world stands for the mesh's default route.
type site struct {
	t          *testing.T
	node, host *testbed.Node
	world      *testbed.World
	wan        *testbed.Uplink
	afar       netip.Addr
	route      Route
}

func inEachFamily(t *testing.T, test func(*site)) {
	t.Parallel()
	for _, afar := range []netip.Addr{testbed.Afar(1), testbed.Afar6(1)} {
		t.Run(afar.String(), func(t *testing.T) {
			t.Parallel()
			s := &site{t: t, node: testbed.New(t, "node").Node("node"), world: testbed.NewWorld(t), afar: afar}
			s.wan, s.host = s.world.ConnectWithoutNAT(s.node), s.node.AddLAN("192.168.7.0/24", "fd00:7::/64")
			s.node.Sysctl("net/ipv4/ip_forward", "1")
			s.node.Sysctl("net/ipv6/conf/all/forwarding", "1")
			s.route = Route{
				Default: netip.PrefixFrom(afar, 0).Masked(), Idle: never, Forwarded: never,
				Outside: func(a netip.Addr) bool { return !a.IsPrivate() },
				Serves:  func(a netip.Addr) bool { return a == s.wan.Addr || a == s.wan.Addr6 },
			}
			test(s)
		})
	}
}

func (s *site) masquerade() {
	s.node.NS.Run(s.t, "nft", `table inet nat { chain out { type nat hook postrouting priority srcnat; oifname "wan" masquerade; }; }`)
}

// otherFamily returns an address of the world that the route is not for.
func (s *site) otherFamily() netip.Addr {
	if s.afar.Is4() {
		return testbed.Afar6(1)
	}
	return testbed.Afar(1)
}

func (s *site) talk(from *testbed.Node, network string, to netip.Addr) *testbed.Session {
	s.t.Helper()
	session := from.Dial(network, to)
	_, err := session.Exchange()
	testenv.Must(s.t, err)
	return session
}

// ask calls Open with no capabilities but those given.
func (s *site) ask(capabilities uint32) (open bool, err error) {
	s.node.NS.Do(func() {
		header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
		var full [2]unix.CapUserData
		testenv.Must(s.t, unix.Capget(&header, &full[0]))
		few := full
		few[0].Effective, few[1].Effective = capabilities, 0
		testenv.Must(s.t, unix.Capset(&header, &few[0]))
		open, err = Open(s.route)
		testenv.Must(s.t, unix.Capset(&header, &full[0]))
	})
	return open, err
}

func (s *site) expect(want bool, with string) {
	s.t.Helper()
	testbed.Eventually(s.t, func() error {
		if open, err := s.ask(1 << unix.CAP_NET_ADMIN); open != want || err != nil {
			return fmt.Errorf("with %s: got %v and %w, want %v", with, open, err, want)
		}
		return nil
	})
}

func (s *site) listenUDP(network, address string) (conn net.PacketConn) {
	s.node.NS.Do(func() {
		var err error
		conn, err = net.ListenPacket(network, address)
		testenv.Must(s.t, err)
	})
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

func TestATCPSocketCountsUntilItIsClosed(t *testing.T) {
	inEachFamily(t, func(s *site) {
		s.host.ServeEcho()
		for _, addr := range s.host.Radios[0].Addrs {
			s.talk(s.node, "tcp", addr.Addr())
		}
		s.talk(s.node, "tcp", s.otherFamily())
		s.expect(false, "sessions to the LAN and in the other family")

		session := s.talk(s.node, "tcp", s.afar)
		s.expect(true, "a session")
		s.wan.Silence()
		testenv.Must(s.t, session.Conn.(*net.TCPConn).CloseWrite())
		s.expect(true, "a half-closed session")
		s.wan.Resume()
		s.expect(false, "a session in TIME-WAIT")

		s.wan.Silence()
		s.connect(s.afar)
		s.expect(false, "an unanswered SYN")
		s.route.Idle = 0
		s.expect(true, "a SYN that has just gone out")
		s.route.Idle = never
		s.wan.Resume()
		s.expect(true, "a session of a dual-stack socket")

		s.node.NS.Do(func() {
			if count, err := os.ReadFile(countFile); err == nil && strings.TrimSpace(string(count)) != "0" {
				s.t.Errorf("asking has started connection tracking: %s entries", count)
			}
		})
	})
}

// connect begins a connection from an IPv6 socket, whatever the address's family.
func (s *site) connect(to netip.Addr) {
	s.node.NS.Do(func() {
		fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
		testenv.Must(s.t, err)
		s.t.Cleanup(func() { testenv.Must(s.t, unix.Close(fd)) })
		if err := unix.Connect(fd, &unix.SockaddrInet6{Addr: to.As16(), Port: testbed.EchoPort}); !errors.Is(err, unix.EINPROGRESS) {
			s.t.Fatal(err)
		}
	})
}

func TestWithoutTrackingRecentTrafficStandsIn(t *testing.T) {
	inEachFamily(t, func(s *site) {
		s.route.Idle = 0
		s.listenUDP("udp", ":654")
		s.listenUDP("udp", "127.0.0.1:53")
		s.listenUDP(map[bool]string{true: "udp6", false: "udp4"}[s.afar.Is4()], ":0")
		s.talk(s.node, "udp", s.otherFamily())
		s.expect(false, "sockets that cannot use the route")

		unconnected := s.listenUDP("udp", ":0")
		s.expect(true, "a socket that can")
		unconnected.Close()
		s.talk(s.node, "udp", s.afar)
		s.expect(true, "a socket that does")
		s.route.Idle = DatagramMemory
		s.expect(false, "an idle route")

		s.route.Forwarded = ForwardedMemory - time.Second
		s.expect(true, "a LAN's packet")
	})
}

func TestTrackedConnectionsOfALAN(t *testing.T) {
	inEachFamily(t, func(s *site) {
		s.masquerade()
		s.route.Idle, s.route.Forwarded = openingMemory, 0
		s.listenUDP("udp", ":0")
		s.host.Probe(s.afar)
		s.talk(s.host, "tcp", s.otherFamily())
		s.expect(false, "pings, and a session in the other family")

		session := s.talk(s.host, "tcp", s.afar)
		s.expect(true, "a TCP session")
		session.Close()
		s.expect(false, "a closed one")

		s.node.Sysctl("net/netfilter/nf_conntrack_udp_timeout", "2")
		s.wan.Silence()
		datagrams := s.host.Dial("udp", s.afar)
		datagrams.Timeout = 100 * time.Millisecond
		if _, err := datagrams.Exchange(); err == nil {
			s.t.Fatal("a silent world answered")
		}
		if open, err := s.ask(1 << unix.CAP_NET_ADMIN); open {
			s.t.Errorf("an unanswered datagram counts (%v)", err)
		}
		s.wan.Resume()
		s.talk(s.host, "udp", s.afar)
		s.expect(true, "an answered datagram")
		s.expect(false, "one that has timed out")

		s.talk(s.host, "tcp", s.afar)
		s.route.Serves = netip.Addr.IsPrivate
		s.expect(false, "a session that is masqueraded to an uplink of the host's own")
	})
}

func TestASessionFromOutsideCounts(t *testing.T) {
	inEachFamily(t, func(s *site) {
		s.host.ServeEcho()
		s.node.NS.Run(s.t, "nft", `table inet nat { chain in { type nat hook prerouting priority dstnat;
			iifname "wan" tcp dport 7 dnat ip to 192.168.7.2; iifname "wan" tcp dport 7 dnat ip6 to fd00:7::2; }; }`)
		public := []netip.Addr{s.wan.Addr, s.wan.Addr6}
		s.talk(s.world.Node, "tcp", public[slices.IndexFunc(public, s.route.Default.Contains)])
		s.expect(true, "a forwarded port")
	})
}

func TestWhatCannotBeRuledOutCounts(t *testing.T) {
	inEachFamily(t, func(s *site) {
		s.masquerade()
		s.wan.Silence()
		conn, port := s.listenUDP("udp", ":0"), uint16(1000)
		track := func(count int) {
			for range count {
				port++
				_, err := conn.WriteTo(nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(s.afar, port)))
				testenv.Must(s.t, err)
			}
		}
		track(maxEntries / 2)
		s.expect(false, "many unanswered datagrams")
		if open, err := s.ask(0); !open || !errors.Is(err, unix.EPERM) {
			s.t.Errorf("without privilege: got %v and %v", open, err)
		}
		track(maxEntries)
		began := time.Now()
		if open, err := s.ask(1 << unix.CAP_NET_ADMIN); !open || err == nil {
			s.t.Errorf("with too many to read: got %v and %v", open, err)
		}
		s.t.Logf("reading up to the limit took %v", time.Since(began))
	})
}
