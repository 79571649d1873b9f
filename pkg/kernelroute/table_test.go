package kernelroute_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/pkg/kernelroute"
)

// state is all that a Table might change.
func (n *node) state() []string {
	all := n.Run(n.t, "sysctl", "-a", "-r", `^net\.ipv[46]\.(conf|ip_forward)`) +
		n.ip("-4 route show table all") + n.ip("-6 route show root fd00::/8") + n.ip("rule") + n.ip("link show type tun")
	return strings.Split(all, "\n")
}

func TestCloseRestoresEverything(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"a host": {"net.ipv4.ip_forward=0"},
		"a host with settings that ip_forward overwrites": {
			"net.ipv4.ip_forward=0", "net.ipv4.conf.all.accept_redirects=0", "net.ipv4.conf.void.forwarding=1",
			"net.ipv4.conf.default.forwarding=1", "net.ipv6.conf.void.forwarding=1", "net.ipv4.conf.mesh0.rp_filter=1",
		},
		"a router that does not forward on the mesh": {
			"net.ipv4.ip_forward=1", "net.ipv4.conf.mesh0.forwarding=0", "net.ipv6.conf.all.forwarding=1",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := lone(t, slash24())
			n.sysctl(settings...)
			n.ip("route add 10.9.0.7 via 10.9.0.8")
			before := n.state()

			n.open()
			n.check(n.table.SetPrefixes(append(n.options().Prefixes, netip.MustParsePrefix("fd09::/64"))))
			n.route(n.plan.addr(7), n.plan.addr(2))
			n.route(netip.MustParseAddr("fd09::7"), netip.MustParseAddr("fe80::2"))
			during := n.state()
			for _, want := range []string{
				"net.ipv4.ip_forward = 1", "net.ipv4.conf.mesh0.forwarding = 1", "net.ipv6.conf.all.forwarding = 1",
				"net.ipv4.conf.all.send_redirects = 0", "net.ipv4.conf.mesh0.send_redirects = 0",
				"net.ipv4.conf.mesh0.accept_redirects = 0", "net.ipv6.conf.mesh0.accept_redirects = 0",
			} {
				if !slices.Contains(during, want) {
					t.Errorf("while open, want %s", want)
				}
			}

			n.check(n.table.Close())
			if diff := cmp.Diff(before, n.state()); diff != "" {
				t.Errorf("-before +after:\n%s", diff)
			}
			if _, err := n.table.ReadPacket(); !errors.Is(err, os.ErrClosed) {
				t.Errorf("ReadPacket after Close: %v", err)
			}
		})
	}
}

// A packet sent in a moment without a route would land in the trap. A few in 20,000 do although the
// route is replaced in a single call, when the kernel's lookup meets the old one as it dies, and the
// daemon then sends them on. Deleting and adding traps over a thousand.
func TestReplaceLeavesNoGap(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	dst, conn := n.plan.addr(9), n.listen()
	for i := range 2 {
		n.ip("neigh add %v lladdr 02:00:00:00:00:01 dev mesh0", n.plan.addr(2+i))
	}
	n.route(dst, n.plan.addr(2))
	sent := make(chan error)
	go func() {
		var err error
		for i := 0; i < 20000 && err == nil; i++ {
			_, err = conn.WriteToUDPAddrPort(nil, netip.AddrPortFrom(dst, 9))
		}
		sent <- err
	}()
	for i := 0; ; i++ {
		n.route(dst, n.plan.addr(2+i%2))
		select {
		case err := <-sent:
			n.check(err)
		default:
			continue
		}
		break
	}
	if trapped := len(n.trapped); trapped > 50 {
		t.Errorf("%d packets fell into the trap", trapped)
	}
	if got := strings.Count(n.routes(), "10.9.0.9 via"); got != 1 {
		t.Errorf("%d routes, want 1", got)
	}
	n.check(n.table.Delete(host(dst)))
	contains(t, n.ip("route get %v", dst), "dev mcrd0 src 10.9.0.1")
}

func TestRoutesComeBack(t *testing.T) {
	t.Parallel()
	for name, upset := range map[string]func(*node){
		"link flap":       func(n *node) { n.ip("link set mesh0 down"); n.raiseAgain() },
		"long outage":     func(n *node) { n.ip("link set mesh0 down"); n.settle(); n.raiseAgain() },
		"link re-created": func(n *node) { n.ip("link del mesh0"); n.settle(); n.plugIn() },
		"address flushed": func(n *node) { n.ip("addr flush mesh0 scope global"); n.settle(); n.raise() },
		"routes flushed":  func(n *node) { n.ip("-4 route flush proto 154"); n.ip("-6 route flush proto 154") },
		"route deleted":   func(n *node) { n.ip("route del %v", n.plan.addr(3)) },
		"trap down":       func(n *node) { n.ip("link set mcrd0 down") },
		"trap deleted":    func(n *node) { n.ip("link del mcrd0") },
	} {
		for _, plan := range []addressing{addressings()[0], addressings()[4]} {
			t.Run(name+" "+plan.name, func(t *testing.T) {
				t.Parallel()
				n := lone(t, plan)
				n.open()
				n.route(plan.addr(2), plan.addr(2))
				n.route(plan.addr(3), plan.addr(2))
				n.settle()
				want := n.routes()
				upset(n)
				n.await(want, func() bool { return n.routes() == want })

				_, err := n.listen().WriteToUDPAddrPort(nil, netip.AddrPortFrom(plan.addr(9), 9))
				n.check(err)
				if p := n.nextTrapped(); p.Source() != n.addr {
					t.Errorf("trapped a packet from %v", p.Source())
				}
			})
		}
	}
}

// raiseAgain follows a link-down, which removes IPv6 addresses but not IPv4 ones.
func (n *node) raiseAgain() {
	if n.addr.Is6() {
		n.raise()
	} else {
		n.ip("link set mesh0 up")
	}
}

func TestFollowsALateInterfaceAndANewAddress(t *testing.T) {
	t.Parallel()
	n := newNode(t, slash24(), 1)
	n.open()
	if got := n.table.Interfaces()[0]; got.Index != 0 || got.Up {
		t.Fatalf("missing interface reads %+v", got)
	}
	n.plugIn()
	n.await("trap", func() bool { return strings.Contains(n.ip("route get 10.9.0.200"), "mcrd0 src 10.9.0.1") })
	contains(t, n.Run(t, "sysctl", "net.ipv4.conf.mesh0.send_redirects"), "= 0")

	n.ip("link set mesh0 down")
	n.route(n.plan.addr(3), n.plan.addr(2))
	n.ip("addr flush mesh0")
	n.addr = n.plan.addr(5)
	n.raise()
	n.await("new source", func() bool {
		return strings.Contains(n.ip("route get 10.9.0.3"), "via 10.9.0.2 dev mesh0 src 10.9.0.5")
	})
	if got := n.table.Interfaces()[0]; !got.Up || got.Addrs[0] != netip.MustParsePrefix("10.9.0.5/24") {
		t.Errorf("interface reads %+v", got)
	}
}

func TestAnnouncedPrefixBeatsItsTrap(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	n.ip("addr add fe80::1/64 dev mesh0 nodad")
	lan := netip.MustParsePrefix("198.51.100.0/24")
	n.check(n.table.SetPrefixes(append(n.options().Prefixes, lan, netip.MustParsePrefix("0.0.0.0/0"))))
	contains(t, n.ip("route get 203.0.113.1"), "dev mcrd0 src 10.9.0.1")
	n.check(n.table.Replace(lan, n.plan.addr(2), n.index()))
	n.check(n.table.Replace(netip.MustParsePrefix("0.0.0.0/0"), netip.MustParseAddr("fe80::2"), n.index()))
	n.check(n.table.Sync())
	contains(t, n.ip("route get 198.51.100.1"), "via 10.9.0.2 dev mesh0")
	contains(t, n.ip("route get 203.0.113.1"), "via inet6 fe80::2 dev mesh0")

	n.check(n.table.Delete(lan))
	n.check(n.table.SetPrefixes(n.options().Prefixes))
	if got := n.routes(); strings.Contains(got, "198.51") || strings.Contains(got, "default dev") {
		t.Errorf("old traps remain:\n%s", got)
	}
}

func TestOwnChangesCallForNoSync(t *testing.T) {
	t.Parallel()
	n := newNode(t, slash24(), 1)
	n.sysctl("net.ipv6.conf.default.disable_ipv6=1") // or a link-local address turns up a second later
	n.plugIn()
	n.open()
	n.await("carrier", func() bool { return strings.Contains(n.ip("link show mesh0"), "state UP") })
	// The kernel may announce a carrier up to a second late, so one quiet round is enough.
	for i := range 15 {
		n.settle()
		n.route(n.plan.addr(10+i), n.plan.addr(2))
		n.check(n.table.Delete(host(n.plan.addr(10 + i))))
		select {
		case <-n.table.Changes():
		case <-time.After(150 * time.Millisecond):
			return
		}
	}
	t.Error("Changes fires on the Table's own routes")
}

func TestWatchSurvivesABurst(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	n.route(n.plan.addr(3), n.plan.addr(2))
	n.settle()
	want := n.routes()
	var batch strings.Builder
	for i := range 20000 {
		fmt.Fprintf(&batch, "route add 172.16.%d.%d dev void\n", i/256, i%256)
	}
	cmd := n.Command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(batch.String() + "route del 10.9.0.3\n")
	// The reader is held up, so the socket overruns and the news of the deletion is lost.
	n.table.Stall(func() { n.check(cmd.Run()) })
	n.await("the route lost in the burst", func() bool { return n.routes() == want })
	n.ip("route flush dev void")
	n.settle()
	n.ip("route del 10.9.0.3")
	n.await("the route lost after the burst", func() bool { return n.routes() == want })
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	dst := host(n.plan.addr(3))
	n.route(dst.Addr(), n.plan.addr(2))
	want := n.routes()
	open := func(opts kernelroute.Options) (err error) {
		n.Do(func() { _, err = kernelroute.Open(opts) })
		return err
	}
	for cause, err := range map[string]error{
		"another mcrd":         open(n.options()),
		"no mesh interface":    open(kernelroute.Options{}),
		"cannot be the name":   open(kernelroute.Options{Interfaces: []string{"../all"}}),
		"not an IPv4 or IPv6":  n.table.SetPrefixes([]netip.Prefix{{}}),
		"not a mesh interface": n.table.Replace(dst, n.plan.addr(2), 1),
		"unicast address":      n.table.Replace(dst, netip.MustParseAddr("224.0.0.1"), n.index()),
		"install route":        n.table.Replace(dst, n.addr, n.index()),
		"trapped packet":       n.table.Release(kernelroute.Packet{}, n.index()),
	} {
		contains(t, fmt.Sprint(err), cause)
	}
	n.check(n.table.Sync())
	if got := n.routes(); got != want {
		t.Errorf("routes changed to:\n%s", got)
	}
}

func TestKilledOwner(t *testing.T) {
	t.Parallel()
	const role = "MCRD_TEST_VICTIM"
	if os.Getenv(role) != "" {
		n := &node{t: t, plan: slash24()}
		var err error
		n.table, err = kernelroute.Open(n.options())
		n.check(err)
		n.route(n.plan.addr(3), n.plan.addr(2))
		fmt.Println("ready")
		_, err = io.Copy(io.Discard, os.Stdin)
		n.check(err)
		return
	}
	n := lone(t, slash24())
	self, err := os.Executable()
	n.check(err)
	victim := n.Command(self, "-test.run=^TestKilledOwner$")
	victim.Env = append(os.Environ(), role+"=1")
	_, err = victim.StdinPipe()
	n.check(err)
	out, err := victim.StdoutPipe()
	n.check(err)
	n.check(victim.Start())
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "ready\n" {
		t.Fatalf("the child said %q, %v", line, err)
	}
	n.check(victim.Process.Kill())
	contains(t, fmt.Sprint(victim.Wait()), "killed")
	if got := n.routes(); strings.Contains(got, "mcrd0") || !strings.Contains(got, "10.9.0.3 via") {
		t.Errorf("want the route without the trap, got:\n%s", got)
	}
	n.open()
	contains(t, n.ip("route get 10.9.0.3"), "dev mcrd0")
}
