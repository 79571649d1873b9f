package aodv

import (
	"net/netip"
	"testing"
	"time"
)

func TestRunningFlowLeavesARelayThatBecomesBusyAndReturns(t *testing.T) {
	m := newMesh(t, preset("adaptive"), hotSpot)
	f := m.pingD("S", 40*time.Second)
	m.run(time.Second)
	m.wantPaths("S-R-D")

	m.at("R").radio.Busy = 0.7
	m.run(2 * time.Second)
	for range 20 {
		m.wantPaths("S-A-B-D")
		m.run(time.Second)
	}

	m.at("R").radio.Busy = 0
	m.run(6 * time.Second)
	m.wantPaths("S-R-D")
	m.run(12 * time.Second)
	m.wantAllAnswered(f)
}

func TestTwoMoreHopsAreTakenRoundAHalfBusyRelayButNotALightlyLoadedOne(t *testing.T) {
	for busy, want := range map[float64]string{0.25: "S-R-D", 0.45: "S-A-B-C-D"} {
		m := newMesh(t, preset("adaptive"), "S-R-D S-A-B-C-D")
		m.pingD("S", 10*time.Second)
		m.run(time.Second)
		m.at("R").radio.Busy = busy
		m.run(3 * time.Second)
		m.wantPaths(want)
	}
}

func TestFlowDoesNotFleeItsOwnFrames(t *testing.T) {
	m := newMesh(t, preset("adaptive"), hotSpot)
	m.pingD("S", 30*time.Second)
	m.run(time.Second)
	m.at("R").radio = Radio{Busy: 0.9, Own: 0.4}
	m.run(29 * time.Second)
	m.wantPaths("S-R-D")
	if requests := len(m.messages("S", kindRequest)); requests != 1 {
		t.Errorf("%d requests, want only the first", requests)
	}
}

func TestAlarmsStopWhenThereIsNoBetterPath(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-R-D")
	f := m.pingD("S", 2*time.Minute)
	m.run(time.Second)
	m.at("R").radio.Busy = 0.7
	m.run(2 * time.Minute)
	m.wantAllAnswered(f)
	if requests := len(m.messages("S", kindRequest)); requests < 2 || requests > 1+2*mostAlarms {
		t.Errorf("%d requests", requests)
	}
}

func TestLossyLinkIsAvoided(t *testing.T) {
	m := newMesh(t, preset("adaptive"), hotSpot)
	m.quality = map[[2]*host]Link{{m.at("R"), m.at("S")}: {Attempts: 3}}
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.wantPaths("S-A-B-D")
}

func TestFadingLinkIsLeftBeforeItBreaks(t *testing.T) {
	m := newMesh(t, preset("adaptive"), hotSpot)
	m.setRate(hotSpot, 2)
	f := m.pingD("S", 8*time.Second)
	for signal := -86; signal >= -91; signal-- {
		link := Link{Rate: 2, Signal: signal}
		m.quality[[2]*host{m.at("R"), m.at("D")}], m.quality[[2]*host{m.at("D"), m.at("R")}] = link, link
		m.run(time.Second)
	}
	m.run(2100 * ms)
	m.wantPaths("S-A-B-D")
	m.wantAllAnswered(f)
}

func TestOnlyABusyChannelExcusesLostFrames(t *testing.T) {
	for busy, want := range map[float64]int{0: 0, 0.5: preset("adaptive").Tolerance} {
		m := newMesh(t, preset("adaptive"), "S-D")
		m.at("S").radio.Busy = busy
		m.pingD("S", 0)
		m.run(100 * ms)
		forgiven := 0
		for !m.at("S").node.Transmitted(m.now, Hop{Addr: m.at("D").addr}, netip.Addr{}, false) {
			forgiven++
		}
		if forgiven != want {
			t.Errorf("%d losses forgiven at a load of %v, want %d", forgiven, busy, want)
		}
	}
}

func TestDenseFloodIsThinnedAndARetryIsNot(t *testing.T) {
	m := newCell(t, preset("adaptive"), 21)
	m.at("n0").send(absent(0), 1, 0)
	m.run(100 * ms)
	if first := len(m.sent); first > 10 {
		t.Errorf("the first request was sent %d times in one cell", first)
	}
	m.sent = nil
	m.run(time.Second)
	if len(m.sent) != 21 {
		t.Errorf("the retry was sent %d times, want once by each node", len(m.sent))
	}
}

func TestRetryThatBusyRelaysMayRefuseIsNotThinned(t *testing.T) {
	m := newCell(t, preset("adaptive", func(c *Config) { c.AvoidBusy = true }), 21)
	m.at("n1").radio.Busy = 0.5
	m.at("n0").send(absent(0), 1, 0)
	m.run(100 * ms)
	if first := len(m.sent); first > 10 {
		t.Errorf("the first request was sent %d times in one cell", first)
	}
	m.sent = nil
	m.run(500 * ms)
	if len(m.sent) != 20 || len(m.messages("n1", kindRequest)) > 0 {
		t.Errorf("the retry was sent %d times, want once by each node but the busy one", len(m.sent))
	}
}
