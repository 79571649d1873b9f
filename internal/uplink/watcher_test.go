package uplink

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/internal/netlinkx"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// A site is a host with two cables to the world, "wan" and "lte". Only wan has default routes.
type site struct {
	t *testing.T
	*testbed.Node
	world   *testbed.World
	wan     *testbed.Uplink
	watcher *Watcher
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{t: t, Node: testbed.New(t, "host").Node("host"), world: testbed.NewWorld(t)}
	s.wan = s.world.Connect(s.Node)
	s.world.Run("ip link add cell up type veth peer name lte netns " + s.NS.Path())
	s.world.Run("ip address add 192.0.2.1/24 dev cell")
	s.world.Run("ip address add 2001:db8:2::1/64 dev cell nodad")
	s.world.Run("ip address add fe80::1/64 dev cell nodad")
	s.ip("address add 192.0.2.2/24 dev lte; address add 2001:db8:2::2/64 dev lte nodad; link set lte up")
	return s
}

func (s *site) ip(commands string) {
	s.t.Helper()
	for command := range strings.SplitSeq(commands, ";") {
		s.Run("ip " + command)
	}
}

func (s *site) watch(name string, checks ...netip.Addr) {
	s.t.Helper()
	s.NS.Do(func() {
		var err error
		s.watcher, err = Open([]string{name}, checks)
		testenv.Must(s.t, err)
	})
	s.t.Cleanup(func() { testenv.Must(s.t, s.watcher.Close()) })
}

func (s *site) set(names []string, checks ...netip.Addr) {
	s.t.Helper()
	s.NS.Do(func() { testenv.Must(s.t, s.watcher.Set(names, checks)) })
}

// summary gives for each state the reason if it is down, and otherwise "up" and its router.
func summary(states []State) string {
	var parts []string
	for _, s := range states {
		switch {
		case !s.Up:
			parts = append(parts, s.Why)
		case s.Via.IsValid():
			parts = append(parts, "up "+s.Via.String())
		default:
			parts = append(parts, "up")
		}
	}
	return strings.Join(parts, ", ")
}

// await looks again only when told of a change, and returns how long it waited.
func (s *site) await(want string) time.Duration {
	s.t.Helper()
	began, deadline := time.Now(), time.After(testbed.Patience)
	for summary(s.watcher.States()) != want {
		select {
		case <-s.watcher.Changes():
		case <-deadline:
			s.t.Fatalf("got %q, want %q", summary(s.watcher.States()), want)
		}
	}
	return time.Since(began)
}

const (
	wanUp    = "up 203.0.113.1, up 2001:db8:113::1"
	lteUp    = "up 192.0.2.1, up 2001:db8:2::1"
	noRoutes = "no default route, no default route"
	silent   = "no answer to the check, no answer to the check"
)

func TestEveryKindOfDefaultRouteCountsAndIsTheOneChecked(t *testing.T) {
	const objects = `nexthop add id 1 via 203.0.113.1 dev wan; nexthop add id 2 via 192.0.2.1 dev lte; nexthop add id 3 group 1/2;
		nexthop add id 4 via 2001:db8:2::1 dev lte; route add default nhid 3; -6 route add default nhid 4 metric 2000`
	for name, c := range map[string]struct{ compatMode, add, want, remove string }{
		"behind a better one": {"1", "route add default via 192.0.2.1 metric 2000; route add default via fe80::1 dev lte metric 2000",
			"up 192.0.2.1, up fe80::1", "route flush default dev lte; -6 route flush default dev lte"},
		"in a table that no rule names": {"1", "route add default via 192.0.2.1 table 1000; route add default via 2001:db8:2::1 table 1000",
			lteUp, "route flush table 1000; -6 route flush table 1000"},
		"multipath": {"1", `route add default metric 5 nexthop via 203.0.113.1 weight 200 nexthop via 192.0.2.1;
			-6 route add default metric 5 nexthop via 2001:db8:113::1 weight 200 nexthop via 2001:db8:2::1`,
			lteUp, "route delete default metric 5; route delete default via 2001:db8:2::1 metric 5"},
		"nexthop objects":       {"1", objects, lteUp, "nexthop delete id 2; nexthop delete id 4"},
		"nexthop objects alone": {"0", objects, lteUp, "nexthop delete id 2; nexthop delete id 4"},
		"by an IPv6 router, and for some sources": {"1", `route add 0.0.0.0/0 via inet6 fe80::1 dev lte metric 2000;
			address add 2001:db8:3::2/64 dev lte nodad; route add default from 2001:db8:2::/64 via fe80::1 dev lte`,
			"up fe80::1, up fe80::1", "route flush default dev lte; route delete default from 2001:db8:2::/64 via fe80::1 dev lte"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.Sysctl("net/ipv4/nexthop_compat_mode", c.compatMode)
			s.wan.Silence() // so an answer shows that the probe left by lte
			s.watch("lte", testbed.Afar(1), testbed.Afar6(1))
			s.await(noRoutes)
			s.ip(c.add)
			s.await(c.want)
			s.ip(c.remove)
			s.await(noRoutes)
		})
	}
}

func TestOnlyTheHostsOwnDefaultRoutesCount(t *testing.T) {
	s := newSite(t)
	s.watch("lte")
	s.await(noRoutes)
	s.ip("route add default via 192.0.2.1 proto 154; route add 0.0.0.0/1 via 192.0.2.1; route add local default dev lte table 7")
	s.ip("route add default via 2001:db8:2::1 proto 154 metric 7; route add 2000::/3 via 2001:db8:2::1")
	s.NS.Do(func() {
		states, err := Read([]string{"lte", "wan", "ppp0"})
		if want := noRoutes + ", " + wanUp + ", no such interface, no such interface"; err != nil || summary(states) != want {
			t.Errorf("got %q and %v, want %q", summary(states), err, want)
		}
	})
}

func TestAnUplinkFollowsItsInterface(t *testing.T) {
	s := newSite(t)
	s.watch("wan")
	s.await(wanUp)
	s.world.Run("ip link set host down")
	s.await("no carrier, no carrier")
	s.world.Run("ip link set host up")
	s.await(wanUp)
	s.ip("-4 address flush dev wan") // the route goes with no event of its own
	s.await("no default route, up 2001:db8:113::1")
	s.ip("link set wan down")
	s.await("the interface is down, the interface is down")
	s.ip("link delete wan")
	s.await("no such interface, no such interface")

	tun := &netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: "wan"}, Mode: netlink.TUNTAP_MODE_TUN, Queues: 1}
	s.NS.Do(func() { testenv.Must(t, netlink.LinkAdd(tun)) })
	defer tun.Fds[0].Close()
	s.ip("link set wan up; route add default dev wan; -6 route add default dev wan")
	s.await("up, up")

	// A point-to-point link has no router to send the probes to.
	s.ip("address add 192.0.2.9/32 dev wan; address add 2001:db8:9::9/128 dev wan")
	s.set([]string{"wan"}, testbed.Afar(1), testbed.Afar6(1))
	testenv.Must(t, tun.Fds[0].SetReadDeadline(time.Now().Add(testbed.Patience)))
	for _, to := range []netip.Addr{testbed.Afar(1), testbed.Afar6(1)} {
		for packet := make([]byte, 1500); !bytes.Contains(packet, to.AsSlice()); {
			_, err := tun.Fds[0].Read(packet)
			testenv.Must(t, err)
		}
	}
}

func TestARouteThatExpiresEndsOnTime(t *testing.T) {
	s := newSite(t)
	s.watch("lte")
	s.await(noRoutes)
	s.ip("route add default via fe80::1 dev lte metric 2000 proto ra expires 2")
	s.await("no default route, up fe80::1")
	if took := s.await(noRoutes); took < time.Second || took > 3*time.Second {
		t.Errorf("a route for 2 s lasted %v", took)
	}
}

func TestASilentUplinkGoesDownInTimeAndComesBackSlowly(t *testing.T) {
	s := newSite(t)
	s.watch("wan", netip.MustParseAddr("198.18.0.1"), testbed.Afar(1), testbed.Afar6(1)) // the first never answers
	s.await(wanUp)
	s.wan.Silence()
	if took := s.await(silent); took < 2*probeInterval || took > CheckTime+probeInterval/2 {
		t.Errorf("the silence was noticed after %v", took)
	}
	s.wan.Resume()
	if took := s.await(wanUp); took < (upAfter-1)*probeInterval {
		t.Errorf("up again after only %v", took)
	}
}

func TestANewCheckOrUplinkDisturbsNoOther(t *testing.T) {
	s := newSite(t)
	s.watch("wan")
	before := s.watcher.States()
	s.wan.Silence()
	s.set([]string{"ppp0", "wan"}, testbed.Afar(1))
	if after := s.watcher.States()[2]; !after.Up || after.Since != before[0].Since {
		t.Errorf("%+v became %+v", before[0], after)
	}
	s.set([]string{"wan"}, testbed.Afar(1))
	s.await("no answer to the check, up 2001:db8:113::1")

	// With a new route, one answer is enough.
	s.wan.DropRoutes()
	s.await(noRoutes)
	s.wan.Resume()
	s.wan.RestoreRoutes()
	if took := s.await(wanUp); took > 2*probeInterval {
		t.Errorf("up after %v", took)
	}

	s.NS.Run(t, "nft", "table ip f { chain out { type filter hook output priority filter; drop; }; }")
	s.set(nil)
	s.set([]string{"wan"}, testbed.Afar(1))
	s.await("the check cannot be sent: operation not permitted, up 2001:db8:113::1")
	s.set([]string{"wan"})
	s.await(wanUp)
}

func TestOtherRoutesWakeNobody(t *testing.T) {
	t.Parallel()
	ns := testenv.Namespace(t)
	ns.Do(func() {
		events, err := subscribe()
		testenv.Must(t, err)
		defer events.Close()
		for _, route := range []string{"10.1.0.0/16 dev lo", "default dev lo proto 154", "default dev lo metric 9"} {
			ns.Run(t, "ip", strings.Fields("route add "+route)...)
		}
		messages, err := events.Receive()
		testenv.Must(t, err)
		if r, _ := netlinkx.ParseRoute(messages[0].Data); r.Metric != 9 {
			t.Errorf("the first event is %+v", messages[0])
		}
	})
}
