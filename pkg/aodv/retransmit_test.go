package aodv

import (
	"fmt"
	"net/netip"
	"testing"
	"time"
)

// loseFirstReply keeps a link down until a node has sent a reply over it.
func (m *mesh) loseFirstReply(from, to string) {
	m.link(from+">"+to, false)
	for len(m.messages(from, kindReply)) == 0 && m.now < time.Minute {
		m.run(ms)
	}
	m.link(from+">"+to, true)
}

func TestLostReplyIsSentAgainAndSavesTheFlood(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A-D")
	f := m.pingD("S", 0)
	m.loseFirstReply("A", "S")
	m.run(150 * ms)
	m.wantAllAnswered(f)
	if requests := len(m.messages("S", kindRequest)); requests != 1 {
		t.Errorf("%d requests, want 1", requests)
	}
}

func TestReplyWhoseAcknowledgementIsLostIsForwardedOnce(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A-D")
	m.degrade("D>A", 0.8) // replies over a sound link bear no serial number
	m.greet()
	m.at("S").send(m.at("D").addr, 1, 0)
	for len(m.messages("D", kindReply)) == 0 && m.now < time.Minute {
		m.run(ms / 2)
	}
	m.link("A>D", false)
	m.run(100 * ms)
	forwarded := 0
	for _, s := range m.messages("A", kindReply) {
		if s.dst == m.at("D").addr {
			forwarded++
		}
	}
	if again := m.at("D").node.Stats().Retransmissions; again != 1 || forwarded != 1 {
		t.Errorf("D sent its reply again %d times, and A forwarded %d", again, forwarded)
	}
}

// It may have passed through the node before the restart, and have been on its way ever since.
func TestRetransmittedReplyIsDoubtedAfterARestart(t *testing.T) {
	for repeated, want := range map[bool]string{false: "S-A", true: "S"} {
		m := newMesh(t, preset("adaptive"), "S-A D")
		m.at("S").boot(0, true)
		m.run(time.Second)
		m.inject("A", "S", message{
			kind: kindReply, hops: 2, dst: m.at("D").addr, dstSeq: 5, orig: absent(1), lifetime: time.Second,
			metric: m.at("S").node.metrics.recorded, path: []netip.Addr{absent(0), m.at("A").addr},
			stamp: stamp{form: onUnicast, repeated: repeated, serial: 1},
		})
		if got, _ := m.at("S").pathTo(m.at("D").addr); got != want {
			t.Errorf("repeated %v: the path is %s, want %s", repeated, got, want)
		}
	}
}

func TestPoorLinkThatIsTheOnlyWayIsKept(t *testing.T) {
	for _, status := range []bool{false, true} {
		sent, answered := 0, 0
		eachSeed(t, 20, "S-A-D", func(m *mesh) {
			m.status = status
			m.degrade("A-D", 0.25)
			m.greet()
			f := m.pingD("S", 30*time.Second)
			m.run(35 * time.Second)
			sent, answered = sent+f.sent, answered+f.echoed
		})
		if limit := float64(sent) * (1 - unicastLoss(0.25)) * (1 - unicastLoss(0.25)); float64(answered) < 0.95*limit {
			t.Errorf("status %v: %d pings were answered, of the %.0f that the link allows", status, answered, limit)
		}
	}
}

func TestSoleRelayCarriesTrafficWithinTwoSecondsOfItsReturn(t *testing.T) {
	for _, away := range []time.Duration{time.Second, 3 * time.Second, 30 * time.Second} {
		for _, restarts := range []bool{false, true} {
			t.Run(fmt.Sprintf("away %v, restarts %v", away, restarts), func(t *testing.T) {
				var longest time.Duration
				eachSeed(t, 40, "S-R-D", func(m *mesh) {
					m.status = m.rand.IntN(2) == 0
					longest = max(longest, m.timeToRecover(away+time.Duration(m.rand.Int64N(int64(away/2))), restarts))
				})
				t.Logf("at most %v", longest)
				if longest > 2*time.Second {
					t.Error("want at most 2 s")
				}
			})
		}
	}
}

// timeToRecover takes R away from a running flow, and returns the time from its return to the first answer.
func (m *mesh) timeToRecover(away time.Duration, restarts bool) time.Duration {
	m.greet()
	f := m.pingD("S", time.Minute)
	m.run(time.Second)
	m.link("S-R-D", false)
	m.run(away)
	m.link("S-R-D", true)
	if relay := m.at("R"); restarts {
		relay.boot(relay.node.Sequence(), true)
		relay.node.Greet(m.now)
	}
	back, before := m.now, f.echoed
	for f.echoed == before && m.now < back+time.Minute {
		m.run(10 * ms)
	}
	return m.now - back
}

func TestAcknowledgementOfAProbeIsNoneOfAReply(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-D")
	m.degrade("S-D", 0.7)
	m.greet()
	m.link("S-D", false)
	s, d := m.at("S"), m.at("D")
	m.inject("S", "D", message{kind: kindRequest, id: 1, orig: s.addr, origSeq: 1, dst: d.addr, metric: d.node.metrics.recorded})
	m.inject("S", "D", message{kind: kindAck, stamp: stamp{form: onUnicast, broadcasts: s.node.out.stamper.broadcasts}})
	m.run(100 * ms)
	if again := d.node.Stats().Retransmissions; again != 1 {
		t.Errorf("the reply was sent again %d times, want once", again)
	}
}
