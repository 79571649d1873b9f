package maps

import (
	"cmp"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcrd/internal/config"
	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/topology"
	"mcrd/internal/research/world"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// simulatedSettle is the time from the start of the nodes to the first ping.
const simulatedSettle = 10 * time.Second

// BenchmarkSimulator runs the trial on the simulated medium. Each iteration runs all of its seeds.
func BenchmarkSimulator(b *testing.B) {
	seed, runs := variable(b, "MCRD_SEED", "1", parseUint), variable(b, "MCRD_RUNS", "5", strconv.Atoi)
	if runs < 1 {
		b.Fatalf("MCRD_RUNS is %d; it must be at least 1", runs)
	}
	forEachMap(b, func(b *testing.B, m *topology.Map) {
		p := standardPlan(m, seed)
		for protocol := range strings.SplitSeq(cmp.Or(os.Getenv("MCRD_PROTOCOLS"), config.DefaultProtocol+",aodv,static"), ",") {
			b.Run(protocol, func(b *testing.B) {
				var trials []figures
				for b.Loop() {
					for run := range uint64(runs) {
						trials = append(trials, p.simulate(b, protocol, run+1))
					}
				}
				report(b, trials)
			})
		}
	})
}

// simulate plays the plan under a protocol, which may carry settings as in "aodv:net_diameter=50".
// The simulator gives totals at the end of a run, so each reading is a replay up to its moment.
func (p plan) simulate(t testing.TB, protocol string, seed uint64) figures {
	name, settings, err := scenario.ParseProtocol(protocol)
	testenv.Must(t, err)
	world := p.world(t, seed)
	playUntil := func(end time.Duration) outcome.Run {
		run, err := sim.Run(t.Context(), cutShort(world, end), sim.Options{Protocol: name, Settings: settings, Seed: seed, Timeline: true})
		testenv.Must(t, err)
		return run
	}

	var flows []flow
	var last outcome.Run
	end := simulatedSettle
	for _, round := range p.rounds {
		end += p.roundTime()
		last = playUntil(end + grace)
		paths := pathsAt(last.Timeline, end-p.roundTime()/10)
		for _, pair := range round {
			f := flow{pair: pair, answered: last.Flows[len(flows)].Delivery, out: paths[len(flows)]}
			if f.out == nil {
				f.out = []int{pair.from}
			}
			flows = append(flows, f)
		}
	}
	if testing.Verbose() {
		for i, f := range flows {
			t.Logf("seed %d: %s; drops %v", seed, p.describe(f), last.Flows[i].Drops)
		}
	}

	result, settling, sent := p.score(flows), playUntil(simulatedSettle), playUntil(end)
	result["settle-routing-B"], result["settle-routing-frames"] = float64(settling.ControlBytes), float64(settling.ControlPackets)
	result["routing-B"] = float64(sent.ControlBytes - settling.ControlBytes)
	result["routing-frames"] = float64(sent.ControlPackets - settling.ControlPackets)
	result["loops"] = float64(last.Loops)
	return result
}

// world has the radios of the built-in scenario for maps, and the plan's map and pings.
func (p plan) world(t testing.TB, seed uint64) world.World {
	s, err := scenario.Load("community")
	testenv.Must(t, err)
	w := s.World(seed)
	w.Map, w.Tracks, w.Flows = p.Map, slices.Repeat([]motion.Track{motion.Fixed(motion.Point{})}, len(p.Nodes)), nil
	phases := rand.New(rand.NewPCG(seed, 2))
	for i, round := range p.rounds {
		for _, pair := range round {
			// Flows in lockstep would collide at every ping, as no real ones do.
			start := simulatedSettle + time.Duration(i)*p.roundTime() + time.Duration(phases.Int64N(int64(pingInterval)))
			w.Flows = append(w.Flows, world.Flow{
				Kind: world.Ping, Src: pair.from, Dst: pair.to, Start: start, Stop: start + p.roundTime(),
				Rate: 1 / pingInterval.Seconds(), Size: testbed.PingPayload,
			})
		}
	}
	return w
}

// cutShort returns the same world up to a time. The flows that it leaves out are the last.
func cutShort(w world.World, end time.Duration) world.World {
	w.Duration = end
	w.Flows = slices.DeleteFunc(slices.Clone(w.Flows), func(f world.Flow) bool { return f.Start >= end })
	for i := range w.Flows {
		w.Flows[i].Stop = min(w.Flows[i].Stop, end)
	}
	return w
}

// pathsAt returns each flow's path in the last sample up to a time.
func pathsAt(timeline *outcome.Timeline, at time.Duration) (paths [][]int) {
	for _, sample := range timeline.Samples {
		if sample.TimeS <= at.Seconds() {
			paths = sample.Paths
		}
	}
	return paths
}

func TestSimulatedTrialMeasuresASmallMesh(t *testing.T) {
	got := smallPlan().simulate(t, config.DefaultProtocol, 1)
	if got["%-of-limit"] < 80 || got["%-of-limit"] > 101 || !near(got["etx-ratio"], 1) || got["paths-missing"] > 1 || got["routing-B"] == 0 {
		t.Errorf("got %v", got)
	}
}

// On a single link a fixed route is the best path, so the medium must agree with the limit.
func TestSimulatedLinkAnswersWhatTheLimitSays(t *testing.T) {
	m := &topology.Map{Nodes: []string{"a", "b"}, Links: []topology.Link{{A: 0, B: 1, AB: 0.15, BA: 0.3}}}
	got := plan{m, newGraph(m), [][]pair{{{0, 1}}}, 3000}.simulate(t, "static", 1)
	if got["%-limit"] > 70 || got["%-of-limit"] < 93 || got["%-of-limit"] > 107 {
		t.Errorf("got %v", got)
	}
}
