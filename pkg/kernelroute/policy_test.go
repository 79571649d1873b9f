package kernelroute_test

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/pkg/kernelroute"
)

func TestHostsDefaultRouteComesFirst(t *testing.T) {
	eachSite(t, func(s *site) {
		for _, table := range []uint32{0, 654} {
			s.setPolicy(kernelroute.Policy{Table: table})
			s.expect("host > 1.2.3.4: trap")
			s.do("route add default via 192.168.1.2 metric 4294967293")
			s.expect("host > 1.2.3.4: wan0", "host > 10.9.0.9: trap")
			s.replace("0.0.0.0/0", "10.9.0.2")
			s.expect("host > 1.2.3.4: wan0", "lan0 10.9.5.2 > 1.2.3.4: wan0")

			s.setPolicy(kernelroute.Policy{Table: table, Metric: 100})
			s.expect("host > 1.2.3.4: two", "host > 192.168.2.2: wan1")
			s.do("route add default via 192.168.2.2 metric 99")
			s.expect("host > 1.2.3.4: wan1")

			s.setPolicy(kernelroute.Policy{Table: table})
			s.do("route del default via 192.168.1.2", "route del default via 192.168.2.2")
			s.expect("host > 1.2.3.4: two")
			s.check(s.table.Delete(s.prefix("0.0.0.0/0")))
		}
	})
}

// The halves of such a route would beat every default.
func TestWayOutOnAMeshInterfaceIsNotTrapped(t *testing.T) {
	eachSite(t, func(s *site) {
		s.do("route add default dev mesh0", "address add 192.168.3.1/24 dev mesh0",
			"neighbour add 1.2.3.4 dev mesh0 lladdr 02:00:00:00:00:00", "neighbour add 192.168.3.2 dev mesh0 lladdr 02:00:00:00:00:01")
		s.expect("host > 1.2.3.4: two", "host > 192.168.3.2: three", "host > 10.9.0.2: trap")
	})
}

func TestAnotherOwnersRouteOfTheSameMetricStands(t *testing.T) {
	eachSite(t, func(s *site) {
		const theirs = "10.9.0.9/32 via 192.168.1.2 metric 654 proto bird"
		meddle := func() {
			s.replace("10.9.0.9/32", "10.9.0.2")
			s.replace("10.9.0.9/32", "10.9.0.3")
			s.check(s.table.Sync())
			s.expect("host > 10.9.0.9: wan0")
			if got := s.show("route show 10.9.0.9"); strings.Contains(got, "mesh0") {
				s.t.Errorf("the route is shared:\n%s", got)
			}
		}
		s.do("route add " + theirs)
		meddle()
		s.do("route del " + theirs)
		s.expect("host > 10.9.0.9: three")
		s.batch(s.node, []string{"route replace " + theirs})
		meddle()

		s.do("route del "+theirs, "route replace 10.9.0.0/16 via 192.168.1.2 metric 655")
		s.do("route append " + theirs)
		s.replace("10.9.0.9/32", "10.9.0.2")
		s.check(s.table.Close())
		s.expect("host > 10.9.0.9: wan0", "host > 10.9.6.1: wan0")
		if got := s.show("route show 10.9.0.9"); strings.Contains(got, "mesh0") {
			s.t.Errorf("Close left:\n%s", got)
		}
	})
}

func TestTableOfItsOwn(t *testing.T) {
	eachSite(t, func(s *site) {
		s.replace("10.9.0.9/32", "10.9.0.2")
		s.do("route add 10.9.6.0/24 via 10.9.5.2 proto bird")
		s.setPolicy(kernelroute.Policy{Table: 1000, Announced: s.prefixes("10.9.6.0/24")})
		if got := s.routes(); got != "" {
			s.t.Errorf("in main:\n%s", got)
		}
		s.do("route add default via 192.168.1.2", "route add 10.9.0.10 via 192.168.2.2")
		wants := []string{
			"host > 10.9.0.9: two", "host > 10.9.0.3: trap", "host > 10.9.5.2: lan0", "host > 10.9.6.1: lan0",
			"host > 10.9.0.10: wan1", "host > 1.2.3.4: wan0", "lan0 10.9.5.2 > 10.9.0.9: two",
			"mesh0 10.9.0.7 > 10.9.0.9: two", "mesh0 10.9.0.7 > 10.9.5.2: lan0", "mesh0 10.9.0.7 > 10.9.6.1: lan0", "mesh0 10.9.0.7 > 1.2.3.4: trap",
		}
		s.expect(wants...)

		s.do("rule add priority 100 lookup 1000")
		s.expect(wants...)
		if got := strings.Join(s.owned(), ""); strings.Contains(got, "32768") || strings.Contains(got, "suppress_prefixlength 0") {
			s.t.Errorf("rules beside the administrator's:\n%s", got)
		}
		s.do("rule del priority 100")
		s.expect(wants...)
	})
}

func TestRoutesMoveWithNoGap(t *testing.T) {
	eachSite(t, func(s *site) {
		s.do("route add default via 192.168.1.2")
		s.replace("10.9.6.0/24", "10.9.0.2")
		s.check(s.table.SetPrefixes(s.prefixes("10.9.6.0/24")))
		policies := []kernelroute.Policy{{Table: 100}, {Table: 654, Metric: 7}, {Table: 654, Metric: 8}, {Metric: 2000}, {Metric: 655}, {}}
		before := s.owned()
		strays, sent := s.strays("10.9.6.1", 20*len(policies), func(i int) {
			if err := s.table.SetPolicy(policies[i%len(policies)]); err != nil {
				s.t.Error(err)
			}
		})
		if strays > 2 {
			s.t.Errorf("%d of %d packets went astray", strays, sent)
		}
		if diff := cmp.Diff(before, s.owned()); diff != "" {
			s.t.Errorf("-before +after:\n%s", diff)
		}
	})
}

func TestRulesStayAheadOfAVPN(t *testing.T) {
	eachSite(t, func(s *site) {
		s.bind("10.9.0.7/32", "10.9.0.2")
		home := s.owned()
		s.do("route add default via 192.168.2.2 table 51820", "route add 100.64.0.0/24 via 10.9.5.2 table 51820")
		// These are wg-quick's, which counts on each going in ahead of all others.
		s.do("rule add not fwmark 51820 table 51820")
		s.do("rule add table main suppress_prefixlength 0")
		wants := []string{
			"host > 1.2.3.4: wan1", "host > 10.9.5.2: lan0", "host > 10.9.0.9: trap",
			"mesh0 10.9.0.7 > 1.2.3.4: two", "mesh0 10.9.0.8 > 1.2.3.4: trap",
		}
		s.expect(append(wants, "mesh0 10.9.0.7 > 100.64.0.1: lan0")...)
		s.do("route replace blackhole default table 51820")
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: two")

		s.do("route add default via 192.168.1.2 table 7", "rule add priority 900 iif mesh0 from 10.9.0.9 lookup 7", "rule add iif lo to 192.168.3.1 lookup 7")
		s.expect("mesh0 10.9.0.9 > 1.2.3.4: wan0")
		if got := s.table.PolicyInterfaces(); !slices.Equal(got, []string{"mesh0"}) {
			s.t.Errorf("rules name %v", got)
		}
		if second := strings.Split(s.show("rule"), "\n")[1]; s.addr.Is6() && (!strings.Contains(second, "fwmark 0x28e") || !strings.HasPrefix(second, "89")) {
			s.t.Errorf("the rule after local is %s", second)
		}

		s.do("rule del table 51820", "rule del table main suppress_prefixlength 0", "rule del table 7", "rule del table 7")
		if diff := cmp.Diff(home, s.owned()); diff != "" {
			s.t.Errorf("-before +after:\n%s", diff)
		}
	})
}

// The guide to VRFs has the kernel's first rule moved back.
func TestHostIsReachedBehindALateLocalRule(t *testing.T) {
	eachSite(t, func(s *site) {
		s.setPolicy(kernelroute.Policy{Table: 100})
		s.do("rule add priority 32765 lookup local", "rule del priority 0")
		conn := s.listen()
		s.send("mesh0", "10.9.0.7", "10.9.0.1", 654)
		_, err := conn.Read(make([]byte, 16))
		s.check(err)
	})
}

func TestAllThatIsOwnedComesBackAndGoes(t *testing.T) {
	eachSite(t, func(s *site) {
		s.check(s.table.SetInterfaces([]string{"mesh0", "wan1"}))
		s.setPolicy(kernelroute.Policy{Table: 100, Announced: s.prefixes("0.0.0.0/0"), Uplinks: s.uplink("wan0", "192.168.1.2")})
		s.replace("10.9.0.9/32", "10.9.0.2")
		s.bind("10.9.0.7/32", "10.9.0.3")
		s.settle()
		state := func() string { return strings.Join(s.owned(), "") }
		want := state()
		upsets := []string{"route flush table all proto 154", "rule flush protocol 154", "rule del priority 5002", "route flush table 654000003"}
		if s.addr.Is6() {
			upsets = append(upsets, "neighbour del proxy 10.9.0.1 dev wan1")
		}
		for _, upset := range upsets {
			s.show(upset)
			if state() == want {
				s.t.Errorf("%s changed nothing", upset)
			}
			s.await("mending after "+upset, func() bool { return state() == want })
		}
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: three", "mesh0 10.9.0.8 > 1.2.3.4: wan0", "host > 10.9.0.9: two")
		s.settle()
		select {
		case <-s.table.Changes():
			s.t.Error("Changes fires with nothing to mend")
		case <-time.After(1200 * time.Millisecond): // proxy entries are looked for each second
		}

		s.check(s.table.Close())
		if left := strings.TrimSpace(state()); left != "" {
			s.t.Errorf("Close left:\n%s", left)
		}
	})
}

func TestOpenClearsLeftoversInAnyTable(t *testing.T) {
	eachSite(t, func(s *site) {
		s.check(s.table.SetPrefixes(s.options().Prefixes))
		want := s.owned()
		s.check(s.table.Close())
		s.batch(s.node, []string{
			"route add 10.9.0.9 via 10.9.0.2 table 77 proto 154", "route append 10.9.0.9 via 10.9.0.3 table 77 proto 154",
			"route add throw 10.9.5.0/24 table 77 proto 154", "route add default via 10.9.0.2 metric 654 proto 154",
			"rule add priority 1 fwmark 654 oif mesh0 lookup 654 protocol 154", "rule add priority 4001 iif mesh0 goto 4003 protocol 154",
			"rule add priority 4003 from 10.9.0.7 lookup 654000003 protocol 154", "rule add priority 4010 unreachable protocol 154",
		})
		s.open()
		if diff := cmp.Diff(want, s.owned()); diff != "" {
			s.t.Errorf("-fresh +after leftovers:\n%s", diff)
		}
	})
}

func TestPolicyRefusals(t *testing.T) {
	t.Parallel()
	n := lone(t, slash24())
	n.open()
	from, want := host(n.plan.addr(3)), n.state()
	for cause, err := range map[string]error{
		"local addresses":      n.table.SetPolicy(kernelroute.Policy{Table: 255}),
		"for transit routes":   n.table.SetPolicy(kernelroute.Policy{Table: 654000001}),
		"no higher one":        n.table.SetPolicy(kernelroute.Policy{Metric: math.MaxUint32}),
		"not an IPv4 or IPv6":  n.table.SetPolicy(kernelroute.Policy{Announced: []netip.Prefix{{}}}),
		"not a default prefix": n.table.SetPolicy(kernelroute.Policy{Uplinks: []kernelroute.Uplink{{Default: from, Index: 1}}}),
		"not a prefix":         n.table.ReplaceTransit(netip.Prefix{}, netip.Addr{}, 0),
		"unicast address":      n.table.ReplaceTransit(netip.MustParsePrefix("::/0"), n.plan.addr(2), n.index()),
		"not a mesh interface": n.table.ReplaceTransit(from, n.plan.addr(2), 1),
		"install route":        n.table.ReplaceTransit(from, n.addr, n.index()),
		`"wg[": syntax error`:  n.table.SetInterfaces([]string{"wg["}),
		"no mesh interface":    n.table.SetInterfaces(nil),
	} {
		contains(t, fmt.Sprint(err), cause)
	}
	n.check(n.table.Sync())
	if diff := cmp.Diff(want, n.state()); diff != "" {
		t.Errorf("-before +after:\n%s", diff)
	}
}

func TestReconfigureAppliesAllButWhatItRefuses(t *testing.T) {
	eachSite(t, func(s *site) {
		err := s.table.Reconfigure(kernelroute.Options{Prefixes: s.prefixes("10.9.0.0/16", "1.2.3.4/32"), Policy: kernelroute.Policy{Table: 7}})
		if err == nil || !strings.Contains(err.Error(), "no mesh interface") || len(s.table.Interfaces()) == 0 {
			s.t.Errorf("an empty list of interfaces gave %v, and left %v", err, s.table.Interfaces())
		}
		s.expect("host > 1.2.3.4: trap")
		if got := s.show("route show table 7"); !strings.Contains(got, kernelroute.TrapName) {
			s.t.Errorf("table 7 has:\n%s", got)
		}
	})
}
