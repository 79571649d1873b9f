package aodv

import (
	"math"
	"testing"
	"time"
)

func (m *mesh) deliveryAt(name, neighbour string) *delivery {
	return &m.at(name).node.neighbours.at(m.at(neighbour).addr).delivery
}

func TestGreetingsMeasureEachDirectionAndThenEnd(t *testing.T) {
	const runs, out, back = 40, 0.8, 0.4
	var meanOut, meanBack float64
	eachSeed(t, runs, "S-D", func(m *mesh) {
		m.degrade("S>D", out)
		m.degrade("D>S", back)
		m.greet()
		d := m.deliveryAt("S", "D")
		meanOut, meanBack = meanOut+d.out()/runs, meanBack+d.in()/runs
		for _, h := range m.hosts {
			if _, pending := h.node.Deadline(); pending || len(h.kernel) > 0 {
				m.t.Fatalf("%s is not at rest: timer %v, routes %v", h.name, pending, h.kernel)
			}
		}
	})
	if math.Abs(meanOut-out) > 0.05 || math.Abs(meanBack-back) > 0.05 {
		t.Errorf("S measured %.2f out and %.2f back, want %v and %v", meanOut, meanBack, out, back)
	}
}

func TestNewcomerIsGreetedByItsNeighboursAlone(t *testing.T) {
	cfg := preset("adaptive")
	m := newMesh(t, cfg, "S-A-B")
	m.greet()
	m.at("S").boot(0, true)
	m.at("S").node.Greet(m.now)
	m.run(time.Minute)
	for name, want := range map[string]int{"S": cfg.Greetings, "A": cfg.Greetings, "B": 0} {
		if got := len(m.messages(name, kindRequest)); got != want {
			t.Errorf("%s sent %d greetings, want %d", name, got, want)
		}
	}
}

func TestOnlyTheDefaultGreetsOrStamps(t *testing.T) {
	for _, name := range Presets() {
		m := newMesh(t, preset(name), "S-A-D")
		m.degrade("S-A-D", 0.8)
		m.at("S").node.Greet(m.now)
		m.pingD("S", 5*time.Second)
		m.run(5 * time.Second)
		used := false
		for _, s := range m.sent {
			used = used || s.isGreeting() || s.stamp.form != unstamped || s.losses > 0 || s.lastTry || s.overFaulty
		}
		if used != (name == "adaptive") {
			t.Errorf("%s: the messages of ETX were used: %v", name, used)
		}
	}
}

func TestPlainNodeNeitherAnswersNorForwardsAGreeting(t *testing.T) {
	m := newMesh(t, preset("aodv"), "A-B")
	m.add("S", preset("adaptive"))
	m.link("S-A", true)
	m.at("S").node.Greet(m.now)
	m.run(time.Minute)
	if sent := m.at("A").node.Stats().Sent; sent != (Messages{}) || len(m.sent) == 0 {
		t.Errorf("A sent %+v, of %d messages in all", sent, len(m.sent))
	}
}

func TestFirstGreetingEarnsNoBenefitOfTheDoubt(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-D")
	m.at("S").node.Greet(m.now)
	m.run(10 * time.Second)
	if d := m.deliveryAt("S", "D"); d.sent != float64(m.at("D").node.Stats().Greetings) {
		t.Errorf("S counted %v greetings, and D sent %d", d.sent, m.at("D").node.Stats().Greetings)
	}
}

func TestLinksAreMeasuredAfreshWhenETXIsTurnedOffAndOn(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-D")
	m.degrade("S-D", 0.4)
	m.greet()
	for _, name := range []string{"aodv", "adaptive"} {
		if err := m.at("S").node.Reconfigure(m.now, preset(name)); err != nil {
			t.Fatal(err)
		}
		m.run(10 * time.Second)
		if etx := m.deliveryAt("S", "D").etx(); (etx > 2) != (name == "adaptive") {
			t.Errorf("under %s the link has an ETX of %.1f", name, etx)
		}
	}
}

func TestEachRadioIsMeasuredByItself(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S D")
	s, d := m.at("S"), m.at("D")
	s.node.Greet(m.now)
	greeting := message{kind: kindRequest, dst: d.addr, orig: d.addr, heard: []heardNode{{s.addr, 255}, {s.addr, 25}}}
	for radio := range 2 {
		if err := s.node.Receive(m.now, Datagram{Hop{d.addr, radio}, 1, greeting.encode()}); err != nil {
			t.Fatal(err)
		}
	}
	if nb := s.node.neighbours.entries[Hop{d.addr, 1}]; nb.delivery.reported != 0 || !nb.unlisted {
		t.Errorf("the second radio took a delivery of %v from a list that does not name it", nb.delivery.reported)
	}
}

func TestNodeThatStartsAmidGreetingsFindsACleanLinkClean(t *testing.T) {
	for start := 300 * ms; start < 2*time.Second; start += 10 * ms {
		m := newMesh(t, preset("adaptive"), "A-B")
		b := m.at("B")
		b.crash()
		m.at("A").node.Greet(0)
		m.run(start)
		b.boot(0, true)
		b.node.Greet(m.now)
		m.run(160 * ms)
		if etx := b.node.neighbours.at(m.at("A").addr).delivery.etx(); etx > 1 {
			t.Fatalf("starting at %v, B takes the link for one of ETX %.2f", start, etx)
		}
	}
}
