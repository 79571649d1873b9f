package aodv

import (
	"math/rand/v2"
	"testing"
	"time"
)

// eachSeed tells one story many times under the default preset, each with other losses.
func eachSeed(t *testing.T, runs uint64, topology string, story func(*mesh), adjust ...func(*Config)) {
	t.Helper()
	for seed := range runs {
		m := newMesh(t, preset("adaptive", adjust...), topology)
		*m.rand = *rand.New(rand.NewPCG(seed, 0))
		story(m)
	}
}

func noRetransmission(c *Config) { c.Retransmit = false }

func noETX(c *Config) { c.ETX = false }

func TestSearchCrossesAChainOfPoorLinks(t *testing.T) {
	const runs, chain = 100, "S-A-B-C-D"
	found := func(adjust ...func(*Config)) (count int) {
		eachSeed(t, runs, chain, func(m *mesh) {
			m.degrade(chain, 0.35)
			m.greet()
			f := m.at("S").send(m.at("D").addr, 5, 100*ms)
			m.run(10 * time.Second)
			count += min(len(f.arrived), 1)
		}, adjust...)
		return count
	}
	if with, without := found(), found(noRetransmission); with < 95 || without > 20 {
		t.Errorf("of %d searches, %d succeeded, and %d without retransmission", runs, with, without)
	}
}

func TestSearchOverSoundLinksCostsAtMostATenthMore(t *testing.T) {
	for _, topology := range []string{"S-D", "S-A-B-C-D", hotSpot, "S-A-B S-C-E A-C B-E-D B-F-D", "S-A-B-C-E-F-G-H-I-J-K-D"} {
		cost := func(adjust ...func(*Config)) (bytes int) {
			eachSeed(t, 10, topology, func(m *mesh) {
				m.greet()
				m.at("S").send(m.at("D").addr, 1, 0)
				m.run(time.Minute)
				for _, s := range m.sent {
					const ipAndUDP = 28
					bytes += ipAndUDP + len(s.encode())
				}
			}, adjust...)
			return bytes
		}
		if with, without := cost(), cost(noETX); without == 0 || with > without*11/10 {
			t.Errorf("%s: %d bytes, and %d without ETX", topology, with, without)
		}
	}
}

func TestNeighbourThatIsHeardWithTheRequestGetsNoRepeat(t *testing.T) {
	m := newCell(t, preset("adaptive"), 20)
	for link := range m.hears {
		m.degrade(link[0].name+">"+link[1].name, 0.7)
	}
	m.greet()
	m.at("n0").send(absent(0), 1, 0)
	m.run(time.Second) // a thinned ring, and the first try at the full TTL
	var repeats uint64
	for _, h := range m.hosts {
		repeats += h.node.Stats().Retransmissions
	}
	if requests := len(m.sent); requests < 20 || repeats > 10 {
		t.Errorf("%d requests, of which %d were repeats", requests, repeats)
	}
}

func TestRepeatsEndForANeighbourThatHasGone(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A")
	m.degrade("S-A", 0.1)
	m.greet()
	m.at("A").crash()
	m.at("S").send(absent(0), 1, 0)
	m.run(time.Minute)
	copies := map[uint32]int{}
	for _, s := range m.messages("S", kindRequest) {
		copies[s.id]++
	}
	most := 0
	for _, n := range copies {
		most = max(most, n)
	}
	if _, pending := m.at("S").node.Deadline(); most < 2 || most > 1+mostRepeats || pending {
		t.Errorf("one request was sent %d times; a timer is pending: %v", most, pending)
	}
}

func TestNothingIsRepeatedOnABusyChannel(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A")
	m.degrade("S-A", 0.5)
	m.greet()
	m.at("S").radio.Busy = 0.5
	m.at("A").crash()
	m.at("S").send(absent(0), 1, 0)
	m.run(time.Minute)
	if stats := m.at("S").node.Stats(); len(m.sent) != 3 || stats.SearchesFailed != 1 {
		t.Errorf("want a search of three requests:\n%s", m.trace())
	}
}

func TestThinnedRequestLeavesNoCoverage(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "A-B S")
	m.degrade("A-B", 0.5)
	m.greet()
	a := m.at("A").node
	request := message{kind: kindRequest, id: 1, orig: m.at("S").addr, origSeq: 1, dst: absent(0), metric: a.metrics.recorded, cost: 100}
	for range 1 + a.cfg.Thin {
		m.inject("S", "A", request)
		request.optional, request.cost = true, 1
	}
	m.run(time.Minute)
	if a.stats.RequestsThinned != 1 || len(a.floods.repeater.coverages) > 0 {
		t.Errorf("%d requests were thinned, and %d coverages are left", a.stats.RequestsThinned, len(a.floods.repeater.coverages))
	}
}
