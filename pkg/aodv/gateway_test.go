package aodv

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"
	"time"
)

const wayOut = "0.0.0.0/0"

// newSite is a mesh in which the named nodes are gateways, and have said so.
func newSite(t reporter, cfg Config, topology string, gateways ...string) *mesh {
	m := newMesh(t, cfg, topology)
	networks := map[string]string{}
	for _, name := range gateways {
		networks[name], m.at(name).echo = wayOut, true
	}
	m.announce(networks)
	m.run(5 * time.Second)
	return m
}

func (m *mesh) wantReason(name, want string) {
	m.t.Helper()
	if g, _ := m.at(name).node.Gateway(); !strings.Contains(g.Reason, want) {
		m.t.Fatalf("%s has the gateway %+v, want the reason %q", name, g, want)
	}
}

func TestSourcesKeepEqualGatewaysThroughPauses(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		for seed := range uint64(10) {
			m := newSite(t, cfg, "G-A-S-B-H A-T-B A-U-B S-T-U", "G", "H")
			m.rand, m.delaySpread, m.loss = rand.New(rand.NewPCG(seed, 0)), 10*ms, 0.02
			first := map[string]string{}
			for round := range 22 {
				for _, name := range []string{"S", "T", "U"} {
					m.at(name).sessions = true
					f := m.at(name).send(outside(round), 5, 100*ms) // as TCP would try again
					m.run(2 * time.Second)
					if round == 0 {
						first[name] = strings.Join(f.exits, " ")
					}
					if got := strings.Join(f.exits, " "); got != first[name] && got != "" || len(first[name]) != 1 {
						t.Fatalf("seed %d, after pause %d: %s left at %q, and first at %q\n%s", seed, round, name, got, first[name], m.trace())
					}
				}
				if m.run(8 * time.Second); round == 20 {
					m.run(5 * time.Minute)
				}
			}
		}
	})
}

func TestSourcesKeepToOneOfTwoNodesThatAnnounceANetwork(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		m := newSite(t, cfg, "G-A-S-B-H A-T-B")
		m.delaySpread = 10 * ms
		m.at("G").setAnnounced("198.51.100.0/24")
		m.at("H").setAnnounced("198.51.100.0/24")
		first := m.at("S").exit(outside(1))
		for range 20 {
			m.run(8 * time.Second)
			m.wantExit("T", outside(2), first)
			m.run(8 * time.Second)
			m.wantExit("S", outside(1), first)
		}
		m.at(first).crash()
		m.run(8 * time.Second)
		m.wantExit("S", outside(1), map[string]string{"G": "H", "H": "G"}[first])
	})
}

func TestSourcesOfTwoGatewaysShareARelay(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		m := newSite(t, cfg, "S-G T-R-H R-X-G", "G", "H")
		m.at("S").sessions, m.at("T").sessions = true, true
		ofS, ofT := m.at("S").send(outside(1), 200, 50*ms), m.at("T").send(outside(1), 200, 50*ms)
		m.run(2 * time.Second)
		m.link("S-G", false)
		m.link("S-R", true)
		m.run(8*time.Second - 25*ms)
		m.wantPathTo(outside(1), "S", "S-R-X-G")
		m.wantExits(ofS, 2*time.Second, "G")
		m.wantExits(ofT, 500*ms, "H")
		m.wantReason("S", "kept for open sessions")
	})
}

func TestSourceMovesToABetterGatewayOnceItsSessionsEnd(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		m := newSite(t, cfg, "S-A-G-B-H", "H")
		m.at("S").sessions = true
		f := m.at("S").send(outside(1), 400, 50*ms)
		m.run(time.Second)
		m.at("G").setAnnounced(wayOut) // it lies on the way to H
		m.run(10 * time.Second)
		m.wantPathTo(outside(1), "S", "S-A-G-B-H")
		m.wantExit("A", outside(1), "G")

		m.at("S").sessions = false
		m.run(9*time.Second - 25*ms)
		m.wantExits(f, 200*ms, "H", "G")
		m.wantReason("S", "clearly better")
	})
}

func TestIdleSourceTakesTheBetterGatewayOnlyWithoutSessions(t *testing.T) {
	m := newSite(t, preset("adaptive"), "G-S-A-B-H", "H")
	m.wantExit("S", outside(1), "H")
	m.run(time.Minute)
	m.at("G").setAnnounced(wayOut)
	m.at("S").sessions = true
	m.run(5 * time.Minute)
	m.wantExit("S", outside(1), "H")
	m.run(time.Minute)
	m.at("S").sessions = false
	m.wantExit("S", outside(1), "G")
}

func TestSourceFindsABetterGatewayThatWasOutOfReach(t *testing.T) {
	m := newSite(t, preset("adaptive"), "G-S-A-H", "G", "H")
	m.at("H").change(func(n *Networks) { n.Preference = 5 })
	m.link("S-A", false)
	m.run(5 * time.Second)
	m.at("S").send(outside(1), 1000, 100*ms)
	for _, patience := range []time.Duration{usualSolicit, 2 * shortestSolicit} {
		m.link("S-A", false)
		m.run(5 * time.Second)
		m.wantPathTo(outside(1), "S", "S-G")
		m.link("S-A", true)
		m.run(patience)
		m.wantPathTo(outside(1), "S", "S-A-H")
	}
}

func TestRestartedSourceKeepsItsGatewayForItsSessions(t *testing.T) {
	for sessions, want := range map[bool]string{true: "H", false: "G"} {
		m := newSite(t, preset("adaptive"), "G-S-A-H", "G", "H")
		s := m.at("S")
		s.sessions, s.gateway = sessions, m.at("H").addr
		s.boot(s.node.Sequence(), true)
		m.wantExit("S", outside(1), want)
	}
}

func TestSourceLeavesALostGatewayAtOnce(t *testing.T) {
	for name, c := range map[string]struct {
		lose func(*host)
		gap  time.Duration
		why  string
	}{
		"withdrawn": {func(h *host) { h.setAnnounced() }, 400 * ms, "withdrew"},
		"dead":      {(*host).crash, 2500 * ms, "stopped answering"},
	} {
		t.Run(name, func(t *testing.T) {
			eachPreset(t, func(t *testing.T, cfg Config) {
				m := newSite(t, cfg, "G-A-S-B-C-H", "G", "H")
				m.at("S").sessions = true
				f := m.at("S").send(outside(1), 120, 50*ms)
				m.run(time.Second)
				c.lose(m.at("G"))
				m.run(5*time.Second - 25*ms)
				m.wantExits(f, c.gap, "G", "H")
				m.wantReason("S", c.why)
			})
		})
	}
}

func TestChoiceWeighsPreferenceAndCost(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		for preference, want := range map[uint8]string{0: "G", 1: "G", 3: "H"} {
			m := newSite(t, cfg, "S-G-A-H", "G", "H")
			m.at("H").change(func(n *Networks) { n.Preference = preference })
			m.wantExit("S", outside(1), want)
		}
	})
	m := newSite(t, preset("adaptive"), "G-A-S-B-C-H", "G", "H")
	m.at("A").radio.Busy = 0.6
	m.wantExit("S", outside(1), "H")
}

func TestLANFollowsItsNodesGateway(t *testing.T) {
	m := newSite(t, preset("adaptive"), "L-A-G", "G")
	send := func(src string) *flow {
		f := &flow{sent: 1, discards: map[Loss]int{}}
		m.at("L").handle(&packet{flow: f, src: netip.MustParseAddr(src), dst: outside(1)})
		m.run(time.Second)
		return f
	}
	m.at("L").setAnnounced("192.168.7.0/24")
	m.wantAllAnswered(send("192.168.7.9"))
	m.at("L").setAnnounced("192.168.7.0/24", "192.168.8.0/24")
	m.wantAllAnswered(send("192.168.8.9"))
}

func TestRestartedRelayCostsOneSearch(t *testing.T) {
	for _, network := range []string{wayOut, "198.51.100.0/24"} {
		m := newSite(t, preset("adaptive"), "S-A-B-G")
		m.at("G").setAnnounced(network)
		f := m.at("S").send(outside(1), 60, 50*ms)
		m.run(time.Second)
		m.at("B").boot(m.at("B").node.Sequence(), true)
		m.run(2*time.Second - 25*ms)
		m.wantExits(f, time.Second, "G")
	}
}

func TestNodesThatCannotBindStillRoute(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		for _, plain := range []string{"S", "A", "B", "G", "S G", "A B", "S A B G"} {
			m := newMesh(t, cfg, "S-A-B-G")
			m.makePlain(strings.Fields(plain)...)
			m.announce(map[string]string{"G": wayOut})
			m.at("G").echo = true
			for range 2 {
				var flows []*flow
				for _, name := range []string{"S", "A", "B"} {
					flows = append(flows, m.at(name).send(outside(1), 40, 100*ms))
					m.run(time.Second)
				}
				m.run(10 * time.Second)
				for _, f := range flows {
					m.wantAllAnswered(f)
				}
			}
		}
	})
}

func TestDefaultRouteAloneCanBeRefused(t *testing.T) {
	m := newSite(t, preset("adaptive"), "G-S-L", "G")
	m.at("L").setAnnounced("198.51.100.0/25")
	m.at("S").change(func(n *Networks) { n.RefuseDefault = true })
	m.wantExit("S", outside(1), "L")
	m.wantExit("S", outside(200), "nowhere")
}

func TestLongestPrefixWinsInAnyOrder(t *testing.T) {
	type target struct {
		dst  netip.Addr
		exit string
	}
	targets := []target{{outside(1), "G"}, {netip.MustParseAddr("10.77.1.1"), "W"}, {netip.MustParseAddr("10.77.5.1"), "N"}}
	eachPreset(t, func(t *testing.T, cfg Config) {
		for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
			m := newMesh(t, cfg, "G-S-W-A-B-N")
			m.link("W-A", false) // so the first announcements are missed
			m.announce(map[string]string{"G": wayOut, "W": "10.77.0.0/16", "N": "10.77.5.0/24"})
			m.run(5 * time.Second)
			m.link("W-A", true)
			flows := map[target]*flow{}
			for _, i := range order {
				flows[targets[i]] = m.at("S").send(targets[i].dst, 100, 100*ms)
				m.run(2 * time.Second)
			}
			m.run(10 * time.Second)
			for target, f := range flows {
				if got := fmt.Sprint(f.exits); got != "["+target.exit+"]" || len(f.arrived) < f.sent-1 {
					t.Fatalf("in the order %v, %d packets to %v left at %s, want %s\n%s", order, len(f.arrived), target.dst, got, target.exit, m.trace())
				}
			}
		}
	})
}

func TestLongerPrefixComesAndGoesUnderAFlow(t *testing.T) {
	eachPreset(t, func(t *testing.T, cfg Config) {
		for _, wider := range []string{wayOut, "198.51.0.0/16"} {
			m := newSite(t, cfg, "W-A-S-B-N")
			m.at("W").setAnnounced(wider)
			f := m.at("S").send(outside(1), 100, 50*ms)
			m.run(3 * time.Second)
			m.at("N").setAnnounced("198.51.100.0/24")
			m.run(2*time.Second - 25*ms)
			m.wantExits(f, time.Second, "W", "N")
			m.wantExit("W", outside(1), "N")

			f = m.at("S").send(outside(1), 200, 50*ms)
			m.run(time.Second)
			m.at("N").crash()
			m.run(9*time.Second - 25*ms)
			m.wantExits(f, 6*time.Second, "N", "W")
		}
	})
}

// Gateways come and go, and so do sessions and a longer prefix. Every node that sets a route looks for a loop.
func TestNoLoopAmongGateways(t *testing.T) {
	eachStorm(t, func(s storm) {
		s.announce(map[string]string{"0": wayOut, "1": wayOut})
		for i := range 60 {
			s.strike()
			a, b := s.pair()
			if a.sessions = s.rand.IntN(2) == 0; s.rand.IntN(8) == 0 {
				b.setAnnounced([][]string{nil, {wayOut}, {"198.51.100.128/25"}}[s.rand.IntN(3)]...)
			}
			a.send(outside(4*i), 1+s.rand.IntN(20), s.upTo(400*ms))
			s.run(s.upTo(time.Second))
		}
	})
}
