package aodv

import (
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"
)

const hotSpot = "S-R-D S-A-B-D"

func (m *mesh) routeFromSToD() Route {
	m.t.Helper()
	routes := m.at("S").node.Routes()
	i := slices.IndexFunc(routes, func(r Route) bool { return r.Destination.Addr() == m.at("D").addr })
	if i < 0 {
		m.t.Fatalf("S has no route to D")
	}
	return routes[i]
}

func TestDetourAndReturn(t *testing.T) { // Hsu and Feng §3.2
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy, m.at("A").radio.Busy, m.at("B").radio.Busy = 0.7, 0.1, 0.2
	f := m.pingD("S", 20*time.Second)
	m.run(40 * ms)
	if f.echoed == 0 {
		t.Error("the first reply waited for the second")
	}
	m.run(10 * time.Second)
	m.wantPaths("S-A-B-D")
	r := m.routeFromSToD()
	if idle := math.Exp(-r.Cost); math.Abs(idle-0.9*0.8) > 1e-6 || !slices.Equal(r.Path, []netip.Addr{m.at("A").addr, m.at("B").addr}) {
		t.Errorf("route %+v has idle probability %v, want 0.72", r, idle)
	}

	m.at("R").radio.Busy = 0.35 // less busy, and still worse than the detour
	m.run(4 * time.Second)
	m.wantPaths("S-A-B-D")

	m.at("R").radio.Busy = 0.2
	m.run(2100 * ms)
	m.wantPaths("S-R-D")
	if why := m.routeFromSToD().Reason; why != reasonTest.String() {
		t.Errorf("reason %q", why)
	}
	m.run(4 * time.Second)
	m.wantAllAnswered(f)
}

func TestHopCountIgnoresLoad(t *testing.T) {
	for seed := range 20 {
		m := newMesh(t, preset("aodv"), hotSpot)
		m.at("R").radio.Busy = 0.7
		for range seed {
			m.rand.Uint64() // other jitter
		}
		m.pingD("S", 2*time.Second)
		m.run(2 * time.Second)
		m.wantPaths("S-R-D")
	}
}

func TestNoiseDoesNotBuyAHop(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy = 0.02
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-R-D")
}

func TestLeastBusyPathWinsWhenAllAreBusy(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy, m.at("A").radio.Busy, m.at("B").radio.Busy = 1, 0.8, 0.8
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")
}

func TestBetterCopyPassesARelayThatBothPathsShare(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-R-J-K-D S-A-B-C-J")
	m.at("R").radio.Busy = 0.7
	m.pingD("S", 5*time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-C-J-K-D")
	m.at("R").radio.Busy = 0
	m.run(3 * time.Second)
	m.wantPaths("S-R-J-K-D")
}

func TestSearchReachesPastTheFirstRing(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-a-b-c-d-e-f-R-D f-X-Y-Z-D")
	m.at("R").radio.Busy = 0.7
	m.pingD("S", 2*time.Second)
	m.run(2 * time.Second)
	m.wantPaths("S-a-b-c-d-e-f-X-Y-Z-D")
}

func TestOtherFloodsLeaveADetourAlone(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy = 0.7
	f := m.pingD("S", 5*time.Second)
	m.run(time.Second)
	m.at("S").send(absent(0), 1, 0)
	m.at("D").send(absent(0), 1, 0)
	for range 41 {
		m.run(100 * ms)
		m.wantPaths("S-A-B-D")
	}
	m.wantAllAnswered(f)
}

func TestRouteFromAFloodIsWeighedOnceItIsUsed(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy = 0.7
	m.at("D").send(absent(0), 1, 0)
	m.run(100 * ms)
	m.wantPath("S-R-D")
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")
}

func TestAHRRejoinsAtTheNextButOneHop(t *testing.T) { // Hsu and Feng §3.3
	m := newMesh(t, preset("mcr"), "S-A-B-C-E-D X")
	m.status = true
	f := m.pingD("S", 4*time.Second)
	m.run(2*time.Second + 20*ms)
	m.sent = nil
	m.link("A-X-C", true)
	m.at("B").crash()
	m.run(2100 * ms)

	m.wantPaths("S-A-X-C-E-D")
	for _, s := range m.sent {
		if s.kind == kindRequest && (s.orig != m.at("A").addr || s.ttl > rejoinTTL) {
			t.Fatalf("want only A's request of two hops:\n%s", m.trace())
		}
	}
	if r := m.routeFromSToD(); f.echoed != f.sent-1 || len(r.Path) != 4 || r.Path[1] != m.at("X").addr {
		t.Errorf("%d of %d answered; the source has %+v", f.echoed, f.sent, r)
	}
}

func TestAHRWaitsForSlowHopsUnlessTheChannelIsKnownToBeClear(t *testing.T) {
	for radio, wantFailed := range map[Radio]uint64{{}: 0, {Busy: 0.6}: 0, {Busy: 0.1, Queue: 5}: 0, {Busy: 0.1}: 1} {
		cfg := preset("mcr")
		m := newMesh(t, cfg, "S-A-B-C-E-D X")
		m.status = true
		m.pingD("S", 4*time.Second)
		m.run(2 * time.Second)
		m.delaySpread, m.at("A").radio = cfg.NodeTraversalTime, radio
		m.link("A-X-C", true)
		m.at("B").crash()
		m.run(time.Second)

		m.wantPath("S-A-X-C-E-D")
		if stats := m.at("A").node.Stats(); stats.Repairs != 1 || stats.RepairsFailed != wantFailed {
			t.Errorf("%+v: %d repairs, of which %d were given up", radio, stats.Repairs, stats.RepairsFailed)
		}
	}
}

func TestStalePathFallsBackToHopCount(t *testing.T) {
	// A plain node P has forwarded the request from R with its extensions unchanged.
	m := newMesh(t, preset("mcr"), "S R P-D")
	m.inject("P", "D", message{
		kind: kindRequest, id: 1, hops: 2, orig: m.at("S").addr, origSeq: 1, dst: m.at("D").addr,
		metric: 2, cost: 1, path: []netip.Addr{m.at("R").addr},
	})
	if got := m.messages("D", kindReply); len(got) != 1 || got[0].metric != 0 || got[0].to != m.at("P").addr {
		t.Errorf("want one plain reply to P:\n%s", m.trace())
	}
}

func TestMarkingFollowsTheThreshold(t *testing.T) {
	for _, c := range []struct {
		preset     string
		busy, want float64
	}{{"mcr", 0.6, 0}, {"mcr", 0.61, 1}, {"mcr", math.NaN(), 0}, {"aodv", 1, 0}} {
		h := newMesh(t, preset(c.preset), "R").at("R")
		h.radio.Busy = c.busy
		if got := h.node.MarkRate(0); got != c.want {
			t.Errorf("%s at load %v marks %v, want %v", c.preset, c.busy, got, c.want)
		}
	}
}

func TestReturnToAShorterPathThatTheSearchMissed(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-A-B-D R")
	m.at("R").radio.Busy, m.at("A").radio.Busy = 0.7, 0.1
	f := m.pingD("S", 50*time.Second)
	m.run(time.Second)
	m.link("S-R-D", true)
	m.run(30 * time.Second)
	m.wantPaths("S-A-B-D")
	if requests := len(m.messages("S", kindRequest)); requests > 5 {
		t.Errorf("%d requests in 30 s; want the tests to back off", requests)
	}

	m.at("R").radio.Busy = 0
	m.run(20 * time.Second)
	m.wantPaths("S-R-D")
	m.wantAllAnswered(f)
}

func TestReturnThroughARelayThatNeverHeardTheDestination(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.at("R").radio.Busy = 0.7
	m.at("S").send(m.at("D").addr, 200, 50*ms)
	m.run(time.Second)
	m.wantPath("S-A-B-D")
	m.at("R").boot(0, false) // as if the detour's copy had come first, and only it were answered
	m.at("R").radio.Busy = 0
	m.run(3 * time.Second)
	m.wantPath("S-R-D")
}

func TestReturnFromAnIdleDetourToAPathThatWasShorter(t *testing.T) {
	m := newMesh(t, preset("mcr"), hotSpot)
	m.pingD("S", time.Second)
	m.run(30 * time.Second)
	m.link("S>R", false) // as a hidden station would lose the request
	m.pingD("S", 10*time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")
	m.link("S>R", true)
	m.run(8 * time.Second)
	m.wantPaths("S-R-D")
}
