package maps

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/research/topology"
	"mcrd/test/testbed"
)

// BenchmarkDaemons runs the trial on real kernels. Each iteration is a whole trial.
func BenchmarkDaemons(b *testing.B) {
	o := readOptions(b)
	forEachMap(b, func(b *testing.B, m *topology.Map) {
		p := standardPlan(m, o.seed)
		for _, c := range o.contenders() {
			b.Run(c.name, func(b *testing.B) {
				var trials []figures
				for b.Loop() {
					scope := &trialScope{TB: b}
					func() {
						defer scope.end()
						trials = append(trials, p.runDaemons(scope, c, o.prefix()))
					}()
				}
				report(b, trials)
			})
		}
	})
}

// A trialScope cleans up when one iteration ends, so that its daemons do not run beside the next.
type trialScope struct {
	testing.TB
	cleanups []func()
}

func (s *trialScope) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }

func (s *trialScope) end() {
	for _, f := range s.cleanups {
		defer f()
	}
}

// runDaemons builds a fresh mesh, starts a contender on it and sends the plan's pings.
func (p plan) runDaemons(t testing.TB, c contender, prefix string) figures {
	began := time.Now()
	mesh := p.build(t, prefix)
	testbed.ForbidOverflow(t)
	meter, built := mesh.Meter(), time.Now()
	c.start(t, mesh, p)
	started := time.Now()
	time.Sleep(c.settle)
	settling, processors := meter.Read(), readProcessorTime(t)
	flows, traffic := p.ping(mesh, meter)
	busy := readProcessorTime(t).busySince(processors)

	if testing.Verbose() {
		t.Logf("built in %.1f s, started in %.1f s", built.Sub(began).Seconds(), started.Sub(built).Seconds())
		for _, f := range flows {
			t.Log(p.describe(f))
		}
		t.Logf("sent while settling: %+v", settling)
		t.Logf("sent with the pings: %+v", traffic)
		t.Log("counters:", sumCounters(t, mesh))
	}
	result := p.score(flows)
	result["%-cpu"] = 100 * busy
	result.addTraffic("settle-", settling)
	result.addTraffic("", traffic)
	return result
}

// build names each node by its number, since an id may be anything.
func (p plan) build(t testing.TB, prefix string) *testbed.Mesh {
	var links []string
	for node := range p.Nodes {
		links = append(links, strconv.Itoa(node))
	}
	var deliveries []testbed.Delivery
	for _, l := range p.Links {
		a, b := strconv.Itoa(l.A), strconv.Itoa(l.B)
		links = append(links, a+"-"+b)
		deliveries = append(deliveries, testbed.Delivery{From: a, To: b, Share: l.AB}, testbed.Delivery{From: b, To: a, Share: l.BA})
	}
	mesh := testbed.Build(t, testbed.Channel{Links: strings.Join(links, " "), Prefixes: []string{prefix}, HostAddresses: true, NoMonitors: true})
	mesh.SetDelivery(deliveries...)
	return mesh
}

// ping runs the rounds, and returns their flows and the meter's reading at the end of the last.
func (p plan) ping(mesh *testbed.Mesh, meter *testbed.Meter) (flows []flow, sent testbed.Traffic) {
	var series []*testbed.Pings
	nodes := mesh.Nodes()
	for _, round := range p.rounds {
		end := time.Now().Add(p.roundTime())
		for _, pair := range round {
			series = append(series, nodes[pair.from].StartPings(nodes[pair.to], p.pings, pingInterval))
		}
		time.Sleep(time.Until(end) - p.roundTime()/10)
		for _, pair := range round {
			flows = append(flows, flow{pair: pair, out: walk(mesh, pair), back: walk(mesh, pair.reversed())})
		}
		time.Sleep(time.Until(end))
	}
	sent = meter.Read()
	time.Sleep(grace)
	for i, pings := range series {
		answers := pings.Answers()
		for number, at := range answers {
			if at > p.roundTime()+grace {
				answers[number] = 0
			}
		}
		flows[i].answers, flows[i].answered = answers, shareAnswered(answers)
	}
	return flows, sent
}

// walk follows the kernels' routes as far as they lead.
func walk(mesh *testbed.Mesh, way pair) (path []int) {
	for name := range strings.SplitSeq(mesh.Path(strconv.Itoa(way.from), strconv.Itoa(way.to)), "-") {
		if node, err := strconv.Atoi(name); err == nil {
			path = append(path, node)
		}
	}
	return path
}

func (f figures) addTraffic(phase string, t testbed.Traffic) {
	f[phase+"routing-B"] = float64(t.Routing.Total().Bytes)
	for kind, volume := range map[string]testbed.Volume{
		"routing-bcast": t.Routing.Broadcast, "routing-ucast": t.Routing.Unicast,
		"arp-bcast": t.Resolution.Broadcast, "arp-ucast": t.Resolution.Unicast,
	} {
		f[phase+kind+"-B"], f[phase+kind+"-frames"] = float64(volume.Bytes), float64(volume.Frames)
	}
}

// sumCounters lists the counters that are not zero, summed over the nodes that run mcrd.
func sumCounters(t testing.TB, mesh *testbed.Mesh) string {
	sums := map[string]uint64{}
	for _, node := range mesh.Nodes() {
		if node.Daemon == nil {
			continue
		}
		status, err := control.GetStatus(t.Context(), node.File("sock"))
		if err != nil { // an overloaded machine should not cost the trial its figures
			t.Logf("the counters leave out node %s: %v", node.Name, err)
		}
		for name, count := range status.Counters {
			sums[name] += count
		}
	}
	var words []string
	for _, name := range slices.Sorted(maps.Keys(sums)) {
		if sums[name] > 0 {
			words = append(words, fmt.Sprint(name, "=", sums[name]))
		}
	}
	return strings.Join(words, " ")
}

// smallPlan crosses a chain of four nodes whose links lose a little.
func smallPlan() plan {
	m := &topology.Map{Nodes: []string{"a", "b", "c", "d"}, Links: []topology.Link{
		{A: 0, B: 1, AB: 1, BA: 0.95}, {A: 1, B: 2, AB: 0.95, BA: 1}, {A: 2, B: 3, AB: 1, BA: 1},
	}}
	return plan{m, newGraph(m), [][]pair{{{0, 3}, {2, 1}}, {{3, 2}}}, 15}
}

// The last pair shares a whole link, so the bounds hold even if every search across the others fails.
func TestTrialMeasuresASmallMesh(t *testing.T) {
	for name, o := range map[string]options{"IPv4": {}, "IPv6 with keys": {ipv6: true, keys: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			got := smallPlan().runDaemons(t, o.mcrd("mcrd", 0), o.prefix())
			if got["%-of-limit"] < 20 || got["%-of-limit"] > 101 || !near(got["etx-ratio"], 1) || got["routing-bcast-B"] == 0 || got["routing-ucast-B"] == 0 {
				t.Errorf("got %v", got)
			}
		})
	}
}
