package kernelroute_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/pkg/kernelroute"
)

func TestTransitGoesAsTheHostsOwnWithoutAPolicy(t *testing.T) {
	eachSite(t, func(s *site) {
		s.replace("0.0.0.0/0", "10.9.0.2")
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: two")
	})
}

func TestTransitNeverTakesAPrivateUplink(t *testing.T) {
	eachSite(t, func(s *site) {
		s.check(s.table.SetPrefixes(s.prefixes("10.9.0.0/16", "0.0.0.0/0", "44.0.0.0/7")))
		s.setPolicy(kernelroute.Policy{})
		s.do("route add default via 192.168.1.2 metric 1024", "route add 100.64.0.0/24 via 10.9.5.2 proto babel")
		s.expect("host > 1.2.3.4: wan0", "lan0 10.9.5.2 > 1.2.3.4: wan0", "mesh0 10.9.0.7 > 1.2.3.4: trap")

		s.do("route add 0.0.0.0/1 via 192.168.2.2")
		s.bind("0.0.0.0/0", "10.9.0.2")
		s.replace("10.9.0.9/32", "10.9.0.3")
		s.expect("host > 1.2.3.4: wan1", "mesh0 10.9.0.7 > 1.2.3.4: two", "mesh0 10.9.0.7 > 10.9.0.9: three",
			"mesh0 10.9.0.7 > 10.9.0.8: trap", "mesh0 1.2.3.4 > 10.9.5.2: lan0", "mesh0 10.9.0.7 > 100.64.0.1: lan0",
			"mesh0 10.9.0.7 > 44.0.0.1: trap")

		s.check(s.table.SetPrefixes(s.prefixes("10.9.0.0/16", "0.0.0.0/0")))
		s.replace("44.0.0.0/7", "10.9.0.3")
		s.expect("mesh0 10.9.0.7 > 44.0.0.1: three")
		s.check(s.table.Delete(s.prefix("44.0.0.0/7")))
		s.expect("mesh0 10.9.0.7 > 44.0.0.1: two")

		// A network that is announced may lie beyond the host's default route.
		s.setPolicy(kernelroute.Policy{Announced: s.prefixes("192.168.3.0/24")})
		s.expect("mesh0 10.9.0.7 > 192.168.3.1: wan0")

		s.check(s.table.DeleteTransit(s.prefix("0.0.0.0/0")))
		s.batch(s.node, []string{"link del mcrd0"}) // as when the daemon is killed
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: nowhere", "host > 1.2.3.4: wan1")
	})
}

func TestGatewayUsesTheUplinkThatItAnnounces(t *testing.T) {
	eachSite(t, func(s *site) {
		s.do("route add default via 192.168.1.2 metric 10", "route add default via 192.168.2.2 metric 20")
		s.bind("0.0.0.0/0", "10.9.0.2")
		s.bind("10.9.0.8/32", "10.9.0.3")
		gateway := kernelroute.Policy{Announced: s.prefixes("0.0.0.0/0")}
		s.setPolicy(gateway)
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: wan0", "mesh0 10.9.0.8 > 1.2.3.4: three")

		gateway.Uplinks = append(s.uplink("wan1", "192.168.2.2"), s.uplink("wan0", "192.168.1.2")...)
		s.setPolicy(gateway)
		s.expect("host > 1.2.3.4: wan0", "mesh0 10.9.0.7 > 1.2.3.4: wan1", "mesh0 10.9.0.8 > 1.2.3.4: three")

		// The answers pass a strict reverse-path filter, with a route or without.
		s.expect("wan1 1.2.3.4 > 10.9.0.7: trap", "lan0 10.9.5.2 > 10.9.0.7: trap")
		s.replace("10.9.0.7/32", "10.9.0.2")
		s.expect("wan1 1.2.3.4 > 10.9.0.7: two", "lan0 10.9.5.2 > 10.9.0.7: two", "wan0 1.2.3.4 > 10.9.5.2: lan0")

		gateway.Uplinks[0].Via = netip.Addr{}
		s.setPolicy(gateway)
		s.do("neighbour add 1.2.3.5 dev wan1 lladdr 02:00:00:00:00:04")
		s.expect("mesh0 10.9.0.7 > 1.2.3.5: wan1")

		s.do("link set wan1 down")
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: two")
		s.setPolicy(kernelroute.Policy{})
		s.expect("mesh0 10.9.0.7 > 1.2.3.4: two")
	})
}

func TestLongestSourceWinsInAnyOrder(t *testing.T) {
	eachSite(t, func(s *site) {
		bindings := [][2]string{{"10.9.0.7/32", "10.9.0.2"}, {"10.9.0.0/28", "10.9.0.3"}, {"10.9.0.0/24", ""}, {"10.9.0.0/16", "10.9.0.2"}, {"0.0.0.0/0", "10.9.0.3"}}
		wants := []string{
			"mesh0 10.9.0.7 > 1.2.3.4: two", "mesh0 10.9.0.8 > 1.2.3.4: three", "mesh0 10.9.0.99 > 1.2.3.4: trap",
			"mesh0 10.9.6.1 > 1.2.3.4: two", "mesh0 100.64.0.1 > 1.2.3.4: three",
		}
		s.setPolicy(kernelroute.Policy{})
		before, random := s.owned(), rand.New(rand.NewPCG(1, 2))
		for round := range 12 {
			for _, i := range random.Perm(len(bindings)) {
				s.bind(bindings[i][0], bindings[i][1])
			}
			s.expect(wants...)
			if round == 0 {
				s.do("rule del from 10.9.0.7/32")
				s.expect(wants...)
			}
			for _, i := range random.Perm(len(bindings)) {
				s.check(s.table.DeleteTransit(s.prefix(bindings[i][0])))
			}
		}
		if diff := cmp.Diff(before, s.owned()); diff != "" {
			s.t.Errorf("-before +after:\n%s", diff)
		}
	})
}

// As in TestReplaceLeavesNoGap, a lookup may meet a route as it dies. A gap would catch many more.
func TestTransitChangesLeaveNoGap(t *testing.T) {
	eachSite(t, func(s *site) {
		s.bind("10.9.0.0/24", "10.9.0.2")
		strays, sent := s.strays("1.2.3.4", 1000, func(i int) {
			err := errors.Join(s.table.ReplaceTransit(s.prefix("10.9.0.0/24"), s.plan.addr(2+i%2), s.index()),
				s.table.ReplaceTransit(s.prefix("10.9.0.7/32"), s.plan.addr(2), s.index()), s.table.DeleteTransit(s.prefix("10.9.0.7/32")))
			if err != nil {
				s.t.Error(err)
			}
		})
		if strays > 1+sent/200 {
			s.t.Errorf("%d of %d packets went astray", strays, sent)
		}
	})
}

func TestHundredsOfSources(t *testing.T) {
	eachSite(t, func(s *site) {
		const sources = 600
		index, from := s.index(), s.address("100.64.0.1")
		start := time.Now()
		for i := range sources {
			s.check(s.table.ReplaceTransit(host(from), s.plan.addr(2+i%2), index))
			from = from.Next()
		}
		each := time.Since(start) / sources
		start = time.Now()
		s.check(s.table.Sync())
		s.t.Logf("a new source takes %v, and Sync %v", each, time.Since(start))
		s.expect("mesh0 100.64.0.1 > 1.2.3.4: two", fmt.Sprintf("mesh0 %v > 1.2.3.4: three", from.Prev()), fmt.Sprintf("mesh0 %v > 1.2.3.4: trap", from))
	})
}

func TestKernelWithoutRules(t *testing.T) {
	t.Parallel()
	s := newSite(t, versions()[0])
	s.table.LoseRules()
	for _, err := range []error{
		s.table.ReplaceTransit(s.prefix("10.9.0.7/32"), s.plan.addr(2), s.index()),
		s.table.SetPolicy(kernelroute.Policy{Table: 100}),
		s.table.SetPolicy(kernelroute.Policy{Metric: 50}),
	} {
		if !errors.Is(err, errors.ErrUnsupported) || !strings.Contains(err.Error(), "CONFIG_IP_MULTIPLE_TABLES") {
			t.Errorf("got %v", err)
		}
	}
	s.replace("0.0.0.0/0", "10.9.0.2")
	s.check(s.table.Sync())
	s.expect("mesh0 10.9.0.7 > 1.2.3.4: two")
	contains(t, s.routes(), "metric 50")
	if owned := strings.Join(s.owned(), ""); strings.Contains(owned, "table") {
		t.Errorf("such a kernel would put these in main:\n%s", owned)
	}
}
