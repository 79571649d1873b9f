package aodv

import (
	"net/netip"
	"slices"
	"testing"
	"time"
)

func (m *mesh) setRate(topology string, rate float64) {
	before := m.hears
	m.hears = map[[2]*host]bool{}
	m.link(topology, true)
	if m.quality == nil {
		m.quality = map[[2]*host]Link{}
	}
	for pair := range m.hears {
		m.quality[pair] = Link{Rate: rate}
	}
	m.hears = before
}

func TestBusyRelayIsAvoidedUnlessItIsTheOnlyWay(t *testing.T) { // Hu and Johnson §4.1
	for topology, want := range map[string]string{hotSpot: "S-A-B-D", "S-R-D": "S-R-D"} {
		for _, radio := range []Radio{{Busy: 0.16}, {Queue: 11}} {
			m := newMesh(t, preset("hu-johnson"), topology)
			m.at("R").radio = radio
			f := m.pingD("S", 2*time.Second)
			m.run(2100 * ms)
			m.wantPath(want)
			m.wantAllAnswered(f)
			if m.at("R").node.Stats().RequestsShunned == 0 {
				t.Errorf("%s: R forwarded every request with %+v", topology, radio)
			}
		}
	}
}

func TestBusyRelayDoesNotRepair(t *testing.T) { // Hu and Johnson §2.2
	for busy, want := range map[float64]uint64{0.04: 1, 0.06: 0} {
		m := newMesh(t, preset("hu-johnson"), "S-A-B-C-D X")
		m.status = true
		m.at("S").send(m.at("D").addr, 60, 50*ms)
		m.run(time.Second)
		m.at("B").radio.Busy = busy
		m.link("B-X-D", true)
		m.link("B-C", false)
		m.run(time.Second)
		m.wantPath("S-A-B-X-D")
		if got := m.at("B").node.Stats().Repairs; got != want {
			t.Errorf("%d repairs at a load of %v, want %d", got, busy, want)
		}
	}
}

func TestQueueAloneBringsMarks(t *testing.T) { // Hu and Johnson §4.3
	m := newMesh(t, preset("hu-johnson"), "S")
	for radio, want := range map[Radio]float64{{Queue: 30}: 0, {Queue: 31}: 1, {Busy: 0.02}: 1} {
		if m.at("S").radio = radio; m.at("S").node.MarkRate(0) != want {
			t.Errorf("%+v: want a mark rate of %v", radio, want)
		}
	}
}

func TestBreakThresholdRisesAndIsForgotten(t *testing.T) { // Wang et al., algorithm 1 and eq. 1
	m := newMesh(t, preset("abt"), "S-D")
	s, d := m.at("S").node, Hop{Addr: m.at("D").addr}
	lossesToBreak := func() (urgencies []float64) {
		m.pingD("S", 0)
		m.run(100 * ms)
		for !s.Transmitted(m.now, d, d.Addr, false) {
			urgencies = append(urgencies, s.Urgency(d, d.Addr))
		}
		return urgencies
	}
	for _, want := range [][]float64{nil, {1}, {0.5, 1}} {
		if got := lossesToBreak(); !slices.Equal(got, want) {
			t.Fatalf("forgiven losses had the urgencies %v, want %v", got, want)
		}
	}

	m.pingD("S", 0)
	m.run(100 * ms)
	for range 10 {
		if s.Transmitted(m.now, d, d.Addr, false) || s.Transmitted(m.now, d, d.Addr, true) {
			t.Fatal("losses that were not in a row broke the link")
		}
	}
	m.run(time.Minute)
	if got := lossesToBreak(); len(got) > 0 {
		t.Errorf("%d losses were forgiven after the link had been idle", len(got))
	}
}

func TestFourFastHopsBeatTwoSlowOnes(t *testing.T) { // Zhao et al., figure 2
	for name, want := range map[string]string{"aodv": "S-B-D", "mtm": "S-A-B-C-D", "parma": "S-A-B-C-D"} {
		m := newMesh(t, preset(name), "S-A-B-C-D S-B-D")
		m.setRate("S-A-B-C-D", 11)
		m.setRate("S-B-D", 1)
		m.pingD("S", time.Second)
		m.run(time.Second)
		m.wantPaths(want)
	}
}

func TestSlowNeighbourIsReachedThroughAFastRelay(t *testing.T) {
	m := newMesh(t, preset("mtm"), "S-A-D S-D")
	m.setRate("S-A-D", 11)
	m.setRate("S-D", 1)
	m.at("D").send(absent(0), 1, 0) // S hears D, and so has a route
	m.run(100 * ms)
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-D")
}

func TestPARMAWeighsTheWaitForTheChannel(t *testing.T) { // Zhao et al. §3.2.3
	for name, want := range map[string]string{"mtm": "S-R-D", "parma": "S-A-B-D"} {
		m := newMesh(t, preset(name), hotSpot)
		m.at("R").radio = Radio{Busy: 0.6, FrameTime: 600 * time.Microsecond}
		m.pingD("S", time.Second)
		m.run(time.Second)
		m.wantPaths(want)
	}
}

// The paper's text gives each path's smallest free buffer (2, 3 and 4 of 10) and the least sum of queues (19).
func TestWorkedExampleOfDCARAndDLAR(t *testing.T) { // DCAR, figures 1 and 2
	for name, want := range map[string]string{"dcar": "S-A-P-Q-R-D", "dlar": "S-A-B-C-D"} {
		m := newMesh(t, preset(name, func(c *Config) { c.FreeMargin = 1 }), "S-A-B-C-D A-I-J-K-D A-P-Q-R-D")
		for node, queue := range map[string]int{"A": 5, "B": 8, "C": 6, "I": 4, "J": 7, "K": 5, "P": 6, "Q": 5, "R": 5} {
			m.at(node).radio = Radio{Queue: queue, QueueLimit: 10}
		}
		m.pingD("S", time.Second)
		m.run(time.Second)
		m.wantPaths(want)
	}
}

func TestDCARLeavesRoomyOrAlikePathsToTheHopCount(t *testing.T) {
	for queues, want := range map[[2]int]string{{29, 0}: "S-R-D", {31, 0}: "S-A-B-D", {40, 38}: "S-R-D", {40, 37}: "S-A-B-D"} {
		m := newMesh(t, preset("dcar"), hotSpot)
		m.at("R").radio, m.at("A").radio = Radio{Queue: queues[0], QueueLimit: 50}, Radio{Queue: queues[1], QueueLimit: 50}
		m.pingD("S", 100*ms)
		m.run(100 * ms) // less than another metric's ReplyWait
		m.wantPath(want)
	}
}

func TestEveryPairOfPresetsInteroperates(t *testing.T) {
	for _, ends := range Presets() {
		for _, relays := range Presets() {
			m := newMesh(t, preset(ends), "S D")
			for _, name := range []string{"A", "B"} {
				m.add(name, preset(relays))
				m.at(name).radio = Radio{Busy: 0.5, Queue: 40, QueueLimit: 50}
			}
			m.link("S-A-B-D", true)
			f := m.pingD("S", 3*time.Second)
			m.run(3100 * ms)
			m.wantAllAnswered(f)
		}
	}
}

func TestTraceGathersLoadsAndChangesNoRoute(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-B-D")
	m.at("A").radio, m.at("D").radio = Radio{Busy: 0.314, Queue: 300}, Radio{Busy: 0.5}
	if m.at("S").node.Trace(m.now, m.at("D").addr) {
		t.Error("traced without a route")
	}
	m.pingD("S", 0)
	m.run(time.Second)
	before := m.routeFromSToD()
	m.at("S").node.Trace(m.now, m.at("D").addr)
	m.run(20 * ms)
	addr := func(name string) netip.Addr { return m.at(name).addr }
	after, want := m.routeFromSToD(), []HopLoad{{addr("A"), 0.31, 255}, {addr("B"), 0, 0}, {addr("D"), 0.5, 0}}
	if !slices.Equal(after.Loads, want) || after.Sequence != before.Sequence || after.Reason != before.Reason {
		t.Errorf("got %+v, want the loads %v on %+v", after, want, before)
	}
}
