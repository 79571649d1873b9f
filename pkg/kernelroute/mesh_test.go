package kernelroute_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcrd/pkg/kernelroute"
	"mcrd/test/testenv"
)

// patience bounds a wait that should end at once.
const patience = 5 * time.Second

// An addressing is one way to number a mesh.
type addressing struct {
	name, format, prefix string
	bits                 int // of the interface's address
}

func slash24() addressing { return addressing{"IPv4 /24", "10.9.0.%d", "10.9.0.0/24", 24} }

func addressings() []addressing {
	return []addressing{
		slash24(),
		{"IPv4 /32", "10.9.0.%d", "10.9.0.0/24", 32},
		{"IPv4 /24 in a wider mesh", "10.9.0.%d", "10.9.0.0/16", 24},
		{"IPv4 /16 around a smaller mesh", "10.9.0.%d", "10.9.0.0/24", 16},
		{"IPv6 /64", "fd09::%d", "fd09::/64", 64},
		{"IPv6 /128", "fd09::%d", "fd09::/64", 128},
	}
}

func (a addressing) addr(n int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf(a.format, n)) }

func host(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

func eachAddressing(t *testing.T, test func(*testing.T, addressing)) {
	t.Helper()
	for _, a := range addressings() {
		t.Run(a.name, func(t *testing.T) {
			t.Parallel()
			test(t, a)
		})
	}
}

// A node is a namespace with one mesh interface, mesh0.
type node struct {
	*testenv.NS
	t       *testing.T
	plan    addressing
	addr    netip.Addr
	table   *kernelroute.Table
	trapped chan kernelroute.Packet
}

func newNode(t *testing.T, plan addressing, n int) *node {
	t.Helper()
	testenv.Tool(t, "ip", "ping", "sysctl")
	return &node{NS: testenv.Namespace(t), t: t, plan: plan, addr: plan.addr(n)}
}

// lone returns a node whose interface leads nowhere.
func lone(t *testing.T, plan addressing) *node {
	t.Helper()
	n := newNode(t, plan, 1)
	n.plugIn()
	return n
}

func (n *node) plugIn() {
	n.ip("link add mesh0 type veth peer name void")
	n.ip("link set void up")
	n.raise()
}

// chain returns three running nodes on one link, of which the outer two cannot hear each other.
// Each has strict reverse-path filtering, and an address outside the mesh that it must not use.
func chain(t *testing.T, plan addressing) (a, b, c *node) {
	t.Helper()
	air := newNode(t, plan, 0)
	air.ip("link add air up type bridge mcast_snooping 0")
	var nodes [3]*node
	for i := range nodes {
		n := newNode(t, plan, i+1)
		air.ip("link add port%d up master air type veth peer name mesh0 netns %s", i, n.Path())
		if i == 1 {
			n.sysctl("net.ipv4.conf.all.rp_filter=1")
		} else {
			n.sysctl("net.ipv4.conf.all.rp_filter=0")
			air.ip("link set port%d type bridge_slave isolated on", i)
		}
		n.sysctl("net.ipv4.conf.mesh0.rp_filter=1", "net.ipv6.conf.mesh0.accept_dad=0")
		n.ip("addr add 192.0.2.%d/32 dev mesh0", i+1)
		n.raise()
		n.open()
		nodes[i] = n
	}
	for _, n := range nodes {
		n.await("link ready", func() bool { return strings.Contains(n.ip("-6 addr show mesh0 -tentative"), "fe80") })
	}
	return nodes[0], nodes[1], nodes[2]
}

func (n *node) raise() {
	n.ip("link set mesh0 up")
	if n.addr.Is6() {
		n.ip("addr add %v/%d dev mesh0 nodad", n.addr, n.plan.bits)
	} else {
		n.ip("addr add %v/%d dev mesh0", n.addr, n.plan.bits)
	}
}

func (n *node) ip(format string, args ...any) string {
	n.t.Helper()
	return n.Run(n.t, "ip", strings.Fields(fmt.Sprintf(format, args...))...)
}

func (n *node) sysctl(settings ...string) {
	n.t.Helper()
	n.Run(n.t, "sysctl", append([]string{"-w"}, settings...)...)
}

func (n *node) check(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *node) options() kernelroute.Options {
	return kernelroute.Options{Interfaces: []string{"mesh0"}, Prefixes: []netip.Prefix{netip.MustParsePrefix(n.plan.prefix)}}
}

func (n *node) open() {
	n.t.Helper()
	var err error
	n.Do(func() { n.table, err = kernelroute.Open(n.options()) })
	n.check(err)
	table, trapped := n.table, make(chan kernelroute.Packet, 256)
	n.trapped = trapped
	n.t.Cleanup(func() { n.check(table.Close()) })
	go func() {
		for p, err := table.ReadPacket(); err == nil; p, err = table.ReadPacket() {
			trapped <- p
		}
	}()
}

func (n *node) index() int { return n.table.Interfaces()[0].Index }

func (n *node) route(dst, via netip.Addr) {
	n.t.Helper()
	n.check(n.table.Replace(host(dst), via, n.index()))
}

func (n *node) nextTrapped() kernelroute.Packet {
	n.t.Helper()
	select {
	case p := <-n.trapped:
		return p
	case <-time.After(patience):
		n.t.Fatalf("%v trapped no packet", n.addr)
		return kernelroute.Packet{}
	}
}

// discover plays the routing protocol: it holds count packets, installs their route and releases them.
func (n *node) discover(count int, src, dst, via *node) {
	n.t.Helper()
	held := make([]kernelroute.Packet, count)
	for i := range held {
		held[i] = n.nextTrapped()
		if p := held[i]; p.Source() != src.addr || p.Destination() != dst.addr {
			n.t.Fatalf("trapped %v > %v, want %v > %v", p.Source(), p.Destination(), src.addr, dst.addr)
		}
	}
	n.route(dst.addr, via.addr)
	for _, p := range held {
		n.check(n.table.Release(p, n.index()))
	}
}

// await calls Sync whenever Changes asks for it, and at no other time, until done.
func (n *node) await(what string, done func() bool) {
	n.t.Helper()
	for deadline := time.Now().Add(patience); !done(); {
		if time.Now().After(deadline) {
			n.t.Fatalf("gave up waiting for: %s\n%s", what, n.routes())
		}
		select {
		case <-n.table.Changes():
			n.check(n.table.Sync())
		case <-time.After(50 * time.Millisecond):
		}
	}
}

// poll waits for what the kernel does unaided.
func (n *node) poll(what string, done func() bool) {
	n.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			n.t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// settle serves Changes until it has been quiet for a while.
func (n *node) settle() {
	n.t.Helper()
	for range 20 {
		select {
		case <-n.table.Changes():
			n.check(n.table.Sync())
		case <-time.After(150 * time.Millisecond):
			return
		}
	}
	n.t.Fatal("Changes keeps firing")
}

func (n *node) routes() string {
	return n.ip("-4 route show proto %d", kernelroute.Protocol) + n.ip("-6 route show proto %d", kernelroute.Protocol)
}

// ping starts one echo request, and returns a function that waits for the outcome.
func (n *node) ping(dst netip.Addr, flags ...string) func() string {
	n.t.Helper()
	var out strings.Builder
	cmd := n.Command("ping", append(flags, "-n", "-c1", "-W5", dst.String())...)
	cmd.Stdout, cmd.Stderr = &out, &out
	n.check(cmd.Start())
	return func() string {
		if err := cmd.Wait(); err != nil {
			return out.String() + err.Error()
		}
		return out.String()
	}
}

func (n *node) listen() *net.UDPConn {
	n.t.Helper()
	var conn *net.UDPConn
	var err error
	n.Do(func() { conn, err = net.ListenUDP("udp", &net.UDPAddr{Port: 654}) })
	n.check(err)
	n.t.Cleanup(func() { conn.Close() })
	n.check(conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func contains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("want %q in:\n%s", want, got)
	}
}
