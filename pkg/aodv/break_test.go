package aodv

import (
	"slices"
	"testing"
	"time"
)

// nextHopOf returns the host through which one node reaches another.
func (m *mesh) nextHopOf(from, to string) *host {
	return m.owner(m.at(from).kernel[m.at(to).addr].Addr)
}

func TestDeadRelayIsReplaced(t *testing.T) {
	for name, c := range map[string]struct {
		adjust func(*Config)
		status bool
		within time.Duration
	}{
		"transmit status": {func(*Config) {}, true, 200 * ms},
		"probes":          {func(*Config) {}, false, 850 * ms},
		"hellos":          {func(c *Config) { c.ProbeInterval, c.HelloInterval = 0, time.Second }, false, 2200 * ms},
	} {
		for _, protocol := range []string{"aodv", "mcr"} {
			t.Run(name+"/"+protocol, func(t *testing.T) {
				m := newMesh(t, preset(protocol, c.adjust), "S-A-D S-B-D")
				m.status = c.status
				f := m.pingD("S", 10*time.Second)
				m.run(4 * time.Second)
				m.nextHopOf("S", "D").crash()
				m.run(6 * time.Second)
				if gap := f.longestGap(); gap > c.within || f.echoed < f.sent-int(c.within/(50*ms))-1 {
					t.Errorf("outage %v; %d of %d answered", gap, f.echoed, f.sent)
				}
				if probes := m.at("S").node.Stats().Probes; c.status && probes > 0 {
					t.Errorf("%d probes beside transmit status", probes)
				}
			})
		}
	}
}

func TestLocalRepairSparesTheSourceASearch(t *testing.T) { // RFC 3561 §6.12
	m := newMesh(t, preset("aodv"), "S-A-B-C-D X Y")
	m.status = true
	f := m.at("S").send(m.at("D").addr, 100, 50*ms)
	m.run(2 * time.Second)
	m.sent = nil
	m.link("B-X-Y-C", true)
	m.link("B-C", false)
	m.run(4 * time.Second)

	m.wantPath("S-A-B-X-Y-C-D")
	if len(f.arrived) != 99 || m.at("S").node.Stats().Searches != 1 {
		t.Errorf("%d arrived; source: %+v", len(f.arrived), m.at("S").node.Stats())
	}
	if errs := m.messages("A", kindError); !slices.ContainsFunc(errs, func(s sentMessage) bool { return s.noDelete }) {
		t.Errorf("the source was not told that the route is longer:\n%s", m.trace())
	}
}

func TestFailedRepairIsReportedToTheSource(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		t.Helper()
		m := newMesh(t, cfg, "S-A-B-C-D V W X Y Z")
		m.status = true
		m.pingD("S", 10*time.Second)
		m.run(2 * time.Second)
		m.link("S-V-W-X-Y-Z-D", true)
		m.at("C").crash()
		m.run(4 * time.Second)
		m.wantPaths("S-V-W-X-Y-Z-D")
	})
}

func TestErrorCountsOnlyFromTheNextHopWithAGreaterNumber(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D S-X")
	m.pingD("S", time.Second)
	m.run(time.Second)
	dst := m.at("D").addr
	r := m.at("S").node.routes.active(dst)
	seq := r.seq
	report := func(from string, s Seq) { m.inject(from, "S", message{kind: kindError, lost: []lostRoute{{dst, s}}}) }

	report("X", seq+1)
	report("A", seq)
	m.wantPath("S-A-D")
	report("A", seq+5)
	if r.valid() || r.seq != seq+5 {
		t.Errorf("valid %v with number %d, want invalid with %d", r.valid(), r.seq, seq+5)
	}
}

func TestRepeatedErrorAtTheSameNumberIsABreak(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D")
	m.pingD("S", time.Second)
	m.run(time.Second)
	r := m.at("S").node.routes.active(m.at("D").addr)
	seq := r.seq
	for range 2 {
		m.wantPath("S-A-D")
		m.inject("A", "S", message{kind: kindError, lost: []lostRoute{{r.dst, seq}}})
	}
	if r.valid() || r.seq != seq+1 {
		t.Errorf("valid %v with number %d, want invalid with %d", r.valid(), r.seq, seq+1)
	}
}

func TestDestinationThatKeepsALowNumberIsStillFound(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D")
	m.pingD("S", 0)
	m.run(time.Minute)
	s, d := m.at("S"), m.at("D")
	d.crash()
	s.send(d.addr, 1, 0)
	m.run(20 * ms)
	m.inject("D", "A", message{kind: kindReply, dst: d.addr, orig: s.addr, lifetime: time.Second}) // as ns-3 after a restart
	m.run(10 * ms)
	m.wantPath("S-A-D")
}

func TestNeighbourThatKnowsOnlyHellosFindsABreak(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D S-B-C-D")
	s := m.at("S")
	s.cfg.HelloInterval, s.cfg.ProbeInterval = time.Second, 0
	s.boot(0, false)
	s.send(m.at("D").addr, 200, 50*ms)
	m.run(3 * time.Second)
	m.wantPath("S-A-D")
	m.at("A").crash()
	m.run(4 * time.Second)
	m.wantPath("S-B-C-D")

	m.run(30 * time.Second)
	m.sent = nil
	if m.run(10 * time.Second); len(m.sent) > 0 {
		t.Errorf("the idle mesh goes on:\n%s", m.trace())
	}
}

func TestErrorsAreRateLimited(t *testing.T) { // RFC 3561 §6.11
	m := newMesh(t, preset("aodv"), "S-A")
	f := &flow{discards: map[Loss]int{}}
	for i := range 100 {
		m.at("A").handle(&packet{flow: f, src: m.at("S").addr, dst: absent(i)})
	}
	if n := len(m.messages("A", kindError)); n != 10 || f.discards[NoRoute] != 100 {
		t.Errorf("%d errors; discarded %v", n, f.discards)
	}
}

func TestRestartedNodeServesAtOnce(t *testing.T) {
	for _, name := range []string{"S", "B", "D"} {
		t.Run(name, func(t *testing.T) {
			eachPreset(t, func(t *testing.T, cfg Config) {
				t.Helper()
				m := newMesh(t, cfg, "S-A-B-C-D")
				for _, h := range m.hosts {
					h.boot(5000, false)
				}
				f := m.pingD("S", 10*time.Second)
				m.run(3 * time.Second)
				m.at(name).boot(0, true) // even its number is lost
				m.run(7100 * ms)
				if f.echoed < f.sent-5 || f.longestGap() > time.Second {
					t.Errorf("%d of %d answered; outage %v", f.echoed, f.sent, f.longestGap())
				}
			})
		})
	}
}

func TestRestartedRelayDoesNotTakeItsOwnRouteBack(t *testing.T) { // RFC 3561 §6.13
	m := newMesh(t, preset("aodv"), "S-A-B-C-D")
	m.pingD("S", time.Second)
	m.run(time.Second)
	m.at("B").boot(0, true)
	f := m.pingD("B", 0) // A would offer the route that it has through B
	m.run(time.Second)
	m.wantAllAnswered(f)
	m.wantPath("B-C-D")
}

func TestKilledDaemonsKernelIsUsedUntilThereIsAnotherWay(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-A-D B")
	m.pingD("S", 20*time.Second)
	m.run(time.Second)
	s, a := m.at("S"), m.at("A")
	a.node = nil
	refuse := func(seconds int) {
		for range seconds {
			s.node.Refused(m.now, Hop{Addr: a.addr})
			m.run(time.Second)
		}
	}
	refuse(3)
	m.wantPath("S-A-D")
	m.link("S-B-D", true)
	refuse(7)
	m.wantPath("S-B-D")
}

func TestLeavingNodeSaysSo(t *testing.T) {
	m := newMesh(t, preset("mcr"), "S-A-D S-B-D")
	f := m.pingD("S", 3*time.Second)
	m.run(time.Second + 10*ms)
	relay := m.nextHopOf("S", "D")
	relay.node.Close()
	if len(relay.kernel) > 0 {
		t.Errorf("routes left: %v", relay.kernel)
	}
	relay.crash()
	m.run(3 * time.Second)
	m.wantAllAnswered(f)
}

// The worst case is a request that only lifts the relay's blacklisting, and then the search's longest wait.
func TestTrafficReturnsAfterAnyOutageOfTheOnlyRelay(t *testing.T) {
	const longest = 8500 * ms
	for outage := 100 * ms; outage < 10*time.Second; outage += 100 * ms {
		m := newMesh(t, preset("adaptive"), "S-A-D")
		f := m.pingD("S", 30*time.Second)
		connect := func(up bool) { m.link("S-A", up); m.link("A-D", up) }
		m.run(2 * time.Second)
		connect(false)
		m.at("A").node.InterfaceDown(m.now, 0)
		m.run(outage)
		connect(true)
		before := f.echoed
		if m.run(longest); f.echoed == before {
			t.Errorf("no answer within %v of an outage of %v", longest, outage)
		}
	}
}

func TestInterfaceDownBreaksItsRoutes(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-A-D")
	f := m.pingD("S", 3*time.Second)
	m.run(time.Second + 10*ms)
	s := m.at("S")
	s.node.InterfaceDown(m.now, 0)
	if len(s.kernel) > 0 || len(s.node.Neighbours()) > 0 {
		t.Errorf("routes %v, neighbours %v", s.kernel, s.node.Neighbours())
	}
	m.run(3 * time.Second)
	m.wantAllAnswered(f)
}

func TestEachBreakDetectorAllowsItsOwnRunOfLosses(t *testing.T) {
	for name, want := range map[string]int{"": 4, "auto": 4, "tolerance": 4, "threshold": 2, "etx": 0} {
		m := newMesh(t, preset("aodv", func(c *Config) { c.BreakDetector, c.Tolerance, c.BreakThreshold = name, 4, 2 }), "S-D")
		m.pingD("S", 0)
		m.run(100 * ms)
		s, d := m.at("S"), Hop{Addr: m.at("D").addr}
		s.radio.Busy = 0.5
		forgiven := 0
		for !s.node.Transmitted(m.now, d, d.Addr, false) {
			forgiven++
		}
		if forgiven != want {
			t.Errorf("%q forgave %d losses, want %d", name, forgiven, want)
		}
	}
}

func TestBreakDetectorOfALinkFollowsReconfigure(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S-D")
	m.pingD("S", 0)
	m.run(100 * ms)
	s, d := m.at("S").node, Hop{Addr: m.at("D").addr}
	if err := s.Reconfigure(m.now, preset("aodv", func(c *Config) { c.BreakThreshold = 1 })); err != nil {
		t.Fatal(err)
	}
	if s.Transmitted(m.now, d, d.Addr, false) || !s.Transmitted(m.now, d, d.Addr, false) {
		t.Error("want the second loss to be the break")
	}
}
