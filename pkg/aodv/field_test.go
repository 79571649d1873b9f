package aodv

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"
)

// Every node of a cell sends to another, and the link layer never retries. With transmit status
// each lost packet is then a break and a search, which is the most that loss can cause.
func TestControlRateIsBoundedInALossyCell(t *testing.T) {
	const nodes, period = 30, 8 * time.Second
	for _, loss := range []float64{0.1, 0.3} {
		for _, status := range []bool{false, true} {
			t.Run(fmt.Sprintf("loss %v, status %v", loss, status), func(t *testing.T) {
				m := newCell(t, preset("adaptive"), nodes)
				m.loss, m.status = loss, status
				m.greet()
				var flows []*flow
				for i, a := range m.hosts {
					flows = append(flows, a.send(m.hosts[(i+1)%nodes].addr, int(2*period/(200*ms)), 200*ms))
				}
				rate := func() float64 {
					m.sent = nil
					m.run(period)
					return float64(len(m.sent)) / nodes / period.Seconds()
				}
				first, second := rate(), rate()
				arrived, sent := 0, 0
				for _, f := range flows {
					arrived, sent = arrived+len(f.arrived), sent+f.sent
				}
				m.run(30 * time.Second)
				idle := rate()
				t.Logf("%.1f and then %.1f messages a second from each node, %.1f when idle; %d of %d packets arrived", first, second, idle, arrived, sent)
				if most := 300 * loss; first > most || second > min(most, 1.25*first) || idle > 0 {
					t.Errorf("want at most %v, no growth, and silence when idle", most)
				}
				if float64(arrived) < 0.9*(1-loss)*float64(sent) {
					t.Error("want nine in ten of the packets that the link does not lose")
				}
			})
		}
	}
}

// A fickle host's links lose a share of the unicasts, and no broadcast.
type fickle struct {
	*host
	links [][2]*host
}

func (f fickle) Send(d Datagram) {
	if !d.Peer.Addr.IsValid() {
		for _, link := range f.links {
			defer func(was bool) { f.mesh.hears[link] = was }(f.mesh.hears[link])
			f.mesh.hears[link] = true
		}
	}
	f.host.Send(d)
}

func (m *mesh) loseUnicasts(share float64, links ...[2]*host) {
	for _, link := range links {
		link[0].node.host = fickle{link[0], links}
	}
	var draw func()
	draw = func() {
		for _, link := range links {
			m.hears[link] = m.rand.Float64() >= share
		}
		m.after(ms, draw)
	}
	draw()
}

// lossyFlow pings for 30 s after the link between S and R has turned bad in the given directions.
// It returns how many of the last 200 pings were answered.
func lossyFlow(t *testing.T, topology string, seed uint64, share float64, status bool, way string) (answered int) {
	t.Helper()
	m := newMesh(t, preset("adaptive", func(c *Config) { c.HelloInterval = time.Second }), topology)
	m.rand, m.status = rand.New(rand.NewPCG(seed, 0)), status
	f := m.pingD("S", 31*time.Second)
	m.run(time.Second)
	m.wantPaths("S-R-D")
	out, back := [2]*host{m.at("S"), m.at("R")}, [2]*host{m.at("R"), m.at("S")}
	m.loseUnicasts(share, map[string][][2]*host{"out": {out}, "back": {back}, "both": {out, back}}[way]...)
	m.run(20 * time.Second)
	before := f.echoed
	m.run(11 * time.Second)
	return f.echoed - before
}

func TestRouteLeavesALinkThatLosesMostUnicasts(t *testing.T) {
	for _, share := range []float64{0.6, 0.8, 0.95} {
		for _, status := range []bool{false, true} {
			for _, way := range []string{"out", "back", "both"} {
				for seed := range uint64(3) {
					if answered := lossyFlow(t, "S-R-D S-A-B-D", seed, share, status, way); answered < 190 {
						t.Errorf("loss %v %s, status %v, seed %d: %d of the last 200 pings were answered", share, way, status, seed, answered)
					}
				}
			}
		}
	}
}

func TestLossyLinkIsKeptIfItIsTheOnlyWay(t *testing.T) {
	if answered := lossyFlow(t, "S-R-D", 0, 0.6, true, "out"); answered < 60 {
		t.Errorf("%d of 200 pings were answered, of the 80 or so that the link allows", answered)
	}
}

func TestRunningFlowTakesTheLinkToADestinationThatComesIntoRange(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-A-B-D")
	f := m.pingD("S", 4*time.Second)
	m.run(time.Second)
	m.link("S-D", true)
	m.at("D").send(absent(0), 1, 0)
	m.run(2 * time.Second)
	m.wantPaths("S-D")
	m.run(2 * time.Second)
	m.wantAllAnswered(f)
}
