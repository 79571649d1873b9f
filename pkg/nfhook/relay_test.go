package nfhook_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"mcrd/pkg/nfhook"
	"mcrd/test/testenv"
)

const (
	notECT, ect1, ect0, ce = 0, 1, 2, 3
	dataPort               = 7000
	// left and right are the indexes of the relay's interfaces.
	left, right = 11, 12
)

// A relay is a namespace that forwards between two others, a and c.
type relay struct {
	*testenv.NS
	t    *testing.T
	a, c *testenv.NS
	hook *nfhook.Hook
}

// A version holds the addresses of a, c and the relay for one IP version.
type version struct{ a, c, relay netip.Addr }

func versions() []version {
	addr := netip.MustParseAddr
	return []version{
		{addr("10.9.1.1"), addr("10.9.2.1"), addr("10.9.1.2")},
		{addr("fd09:1::1"), addr("fd09:2::1"), addr("fd09:1::2")},
	}
}

func newRelay(t *testing.T) *relay {
	t.Helper()
	t.Parallel()
	testenv.Tool(t, "ip", "nft", "sysctl")
	r := &relay{NS: testenv.Namespace(t), t: t, a: testenv.Namespace(t), c: testenv.Namespace(t)}
	for _, ns := range []*testenv.NS{r.NS, r.a, r.c} {
		ns.Run(t, "sysctl", "-w", "net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1", "net.ipv6.conf.default.accept_dad=0")
	}
	ip := func(ns *testenv.NS, format string, args ...any) {
		ns.Run(t, "ip", strings.Fields(fmt.Sprintf(format, args...))...)
	}
	for i, end := range []*testenv.NS{r.a, r.c} {
		n := i + 1
		ip(r.NS, "link add mesh%d index %d up type veth peer name eth0 netns %s", n, left+i, end.Path())
		ip(end, "link set eth0 up")
		ip(r.NS, "addr add 10.9.%d.2/24 dev mesh%d", n, n)
		ip(r.NS, "addr add fd09:%d::2/64 dev mesh%d nodad", n, n)
		ip(end, "addr add 10.9.%d.1/24 dev eth0", n)
		ip(end, "addr add fd09:%d::1/64 dev eth0 nodad", n)
		ip(end, "route add default via 10.9.%d.2", n)
		ip(end, "route add default via fd09:%d::2", n)
	}
	return r
}

func (r *relay) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func options() nfhook.Options { return nfhook.Options{Interfaces: []string{"mesh1", "mesh2"}} }

func (r *relay) open() {
	r.t.Helper()
	r.openWith(options())
}

func (r *relay) openWith(opts nfhook.Options) {
	r.t.Helper()
	r.Do(func() {
		hook, err := nfhook.Open(opts)
		r.check(err)
		r.hook = hook
		r.t.Cleanup(func() { r.Do(func() { r.check(hook.Close()) }) })
	})
}

func (r *relay) setRate(ifindex int, rate float64) {
	r.t.Helper()
	r.Do(func() { r.check(r.hook.SetMarkRate(ifindex, rate)) })
}

// flows returns the age of each flow, by "source>destination".
func (r *relay) flows() map[string]time.Duration {
	r.t.Helper()
	ages := map[string]time.Duration{}
	r.Do(func() {
		flows, err := r.hook.Flows()
		r.check(err)
		for _, f := range flows {
			ages[flow(f.Source, f.Destination)] = f.Age
		}
	})
	return ages
}

func flow(src, dst netip.Addr) string { return src.String() + ">" + dst.String() }

// A socket sends and receives datagrams with their ECN field.
type socket struct {
	*net.UDPConn
	r    *relay
	addr netip.AddrPort
}

func (r *relay) socket(ns *testenv.NS, addr netip.Addr, port uint16) socket {
	r.t.Helper()
	s := socket{r: r, addr: netip.AddrPortFrom(addr, port)}
	var err error
	ns.Do(func() { s.UDPConn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(s.addr)) })
	r.check(err)
	r.t.Cleanup(func() { s.Close() })
	s.setIP(unix.IP_RECVTOS, unix.IPV6_RECVTCLASS, 1)
	return s
}

func (r *relay) ends(v version) (from, to socket) {
	return r.socket(r.a, v.a, dataPort), r.socket(r.c, v.c, dataPort)
}

func (s socket) setIP(option4, option6, value int) {
	if s.addr.Addr().Is4() {
		s.set(unix.IPPROTO_IP, option4, value)
	} else {
		s.set(unix.IPPROTO_IPV6, option6, value)
	}
}

func (s socket) set(level, option, value int) {
	raw, err := s.SyscallConn()
	s.r.check(err)
	s.r.check(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }))
	s.r.check(err)
}

func (s socket) send(to netip.AddrPort, tos int, payload []byte) {
	s.r.t.Helper()
	s.setIP(unix.IP_TOS, unix.IPV6_TCLASS, tos)
	_, err := s.WriteToUDPAddrPort(payload, to)
	s.r.check(err)
}

func (s socket) receive() (tos int, payload []byte) {
	s.r.t.Helper()
	payload, oob := make([]byte, 2048), make([]byte, 64)
	s.r.check(s.SetReadDeadline(time.Now().Add(5 * time.Second)))
	n, oobn, _, _, err := s.ReadMsgUDP(payload, oob)
	s.r.check(err)
	_, data, _, err := unix.ParseOneSocketControlMessage(oob[:oobn])
	s.r.check(err)
	for _, b := range data { // a byte for IPv4, an int in either byte order for IPv6
		tos |= int(b)
	}
	return tos, payload[:n]
}

// pass sends one datagram and returns the traffic class with which it arrives.
func pass(from, to socket, tos int) int {
	from.r.t.Helper()
	from.send(to.addr, tos, []byte("odd"))
	got, _ := to.receive()
	return got
}

// The example ends the process if the hook does not open.
func TestTheExampleRuns(t *testing.T) {
	t.Parallel()
	ns := testenv.Namespace(t)
	ns.Run(t, "ip", "link", "add", "wlan0", "up", "type", "veth", "peer", "name", "far")
	ns.Do(Example)
	testenv.Tool(t, "nft")
	if left := ns.Run(t, "nft", "list", "ruleset"); left != "" {
		t.Errorf("the example left rules behind:\n%s", left)
	}
}
