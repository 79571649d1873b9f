package aodv

import (
	"testing"
	"time"
)

func TestSoundHopsAreChosenOverOnePoorOne(t *testing.T) {
	eachSeed(t, 30, "S-D S-A-B-D", func(m *mesh) {
		m.degrade("S-D", 0.3)
		m.greet()
		m.pingD("S", 5*time.Second)
		m.run(5 * time.Second)
		m.wantPaths("S-A-B-D")
	})
}

func TestLossyRouteIsLeftForOneThatTheSearchMissed(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-R-D S-A-B-D")
	m.degrade("R-D", 0.4)
	m.greet()
	m.link("A-B", false)
	m.pingD("S", 30*time.Second)
	m.run(3 * time.Second)
	m.wantPaths("S-R-D")
	m.link("A-B", true)
	m.run(25 * time.Second)
	m.wantPaths("S-A-B-D")
}

func TestRechecksGrowRareAndEndWithTheTraffic(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-R-D")
	m.degrade("R-D", 0.5)
	m.greet()
	m.pingD("S", 5*time.Minute)
	m.run(6 * time.Minute)
	if n := m.at("S").node.Stats().Rechecks; n < 4 || n > 12 {
		t.Errorf("%d rechecks in five minutes", n)
	}
	if _, pending := m.at("S").node.Deadline(); pending {
		t.Error("a timer outlasts the traffic")
	}
}

func TestRecheckThatHasPassedAPlainNodeMovesNoRoute(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "P-D S")
	d := m.at("D")
	m.inject("P", "D", message{
		kind: kindRequest, purpose: forBetter, hops: 1, id: 1, orig: m.at("S").addr, origSeq: 1, dst: d.addr,
		metric: d.node.metrics.recorded, limit: 1, // and no path, since P has not added itself
	})
	m.run(time.Second)
	if len(m.sent) > 0 {
		t.Errorf("it was answered:\n%s", m.trace())
	}
}

// The two paths have the same ETX.
func TestLinkThatLosesPacketsIsLeftForManyThatLoseNone(t *testing.T) {
	const long = "S-A-B-C-E-F-G-D"
	eachSeed(t, 30, "S-D "+long, func(m *mesh) {
		m.degrade("S>D", 1.0/7)
		m.greet()
		m.pingD("S", 20*time.Second)
		m.run(20 * time.Second)
		m.wantPath(long)
	})
}

func TestLossyRouteWithNoDetourIsRecheckedUnderTheIdleProduct(t *testing.T) {
	m := newMesh(t, preset("mcr", func(c *Config) { c.ETX, c.Greetings, c.CongTestInterval = true, 24, 0 }), "S-R-D")
	m.degrade("R-D", 0.5)
	m.greet()
	m.at("R").radio.Busy = 0.1
	m.pingD("S", time.Minute)
	if m.run(time.Minute); m.at("S").node.Stats().Rechecks == 0 {
		t.Errorf("no recheck:\n%s", m.trace())
	}
}
