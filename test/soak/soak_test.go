package soak

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"mcrd/test/testbed"
)

var (
	duration = flag.Duration("duration", 40*time.Second, "how long to inject faults; the start and the rests come on top")
	seed     = flag.Uint64("seed", 1, "seed of the topology, the faults and the pairs")
	columns  = flag.Int("columns", 10, "width of the mesh, in columns of five nodes")
)

const (
	flowCount = 10
	// sampleSize is how many pairs are tried after each change, beside the flows.
	sampleSize = 20
	// A round holds some faults until the mesh has recovered from them, and undoes others at once.
	heldFaults, briefFaults = 3, 2
	// meanDwell is the mean pause after a recovery. Pauses are exponential, so a few outlast every timer.
	meanDwell = time.Second
	// recoveryLimit leaves room for a search that began before the change to fail, in 9 s, and for another.
	recoveryLimit = 20 * time.Second
	// The run has this many stages with a rest after each, or else just a warm-up of that share and the remainder.
	stageCount, shortestStage = 4, time.Minute
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// A soak is one run.
type soak struct {
	t       *testing.T
	rand    *rand.Rand
	mesh    *mesh
	traffic *traffic
	loops   *loopWatch
	faults  *faults
	growth  *growth

	pairs   *deck[pair]
	flows   []pair
	covered map[pair]bool // with the lower node first
	// The times to recover, of the flows and of the sampled pairs.
	flowTimes, sampleTimes []time.Duration
}

func TestSoak(t *testing.T) {
	if *columns < 3 || *columns > 20 {
		t.Fatalf("-columns is %d; give 3 to 20", *columns)
	}
	s := newSoak(t)
	defer s.report()
	s.verify("the start")
	for stage, length := range stages(*duration) {
		s.traffic.setFlows(s.flows)
		for end := time.Now().Add(length); time.Now().Before(end); {
			s.round()
		}
		s.traffic.setFlows(nil)
		s.growth.rest()
		if stage == 0 {
			s.growth.takeBaseline()
		}
	}
	s.requireNoLoop()
	s.growth.check()
}

func stages(total time.Duration) []time.Duration {
	stage := total / stageCount
	if stage < shortestStage {
		return []time.Duration{stage, total - stage}
	}
	return slices.Repeat([]time.Duration{stage}, stageCount)
}

func newSoak(t *testing.T) *soak {
	s := &soak{t: t, rand: rand.New(rand.NewPCG(*seed, 0)), covered: map[pair]bool{}}
	s.mesh = newGrid(t, *columns, s.rand)
	for _, n := range s.mesh.nodes {
		n.start()
	}
	// A fifth of the daemons live through the whole run, so that a leak has time to show.
	nodes := shuffled(s.rand, s.mesh.nodes)
	elders, mortals := nodes[:len(nodes)/5], nodes[len(nodes)/5:]
	s.faults = newFaults(s.mesh, mortals, s.rand)
	s.growth = &growth{t: t, mesh: s.mesh, elders: elders, witnesses: mortals[:3]}
	s.traffic = startTraffic(t, s.mesh)
	s.loops = watchLoops(t, s.mesh)

	var pairs []pair
	for i, from := range nodes {
		for _, to := range nodes[:i] {
			pairs = append(pairs, pair{from, to})
		}
	}
	s.pairs = &deck[pair]{rand: s.rand, all: pairs}
	for range flowCount {
		s.flows = append(s.flows, s.randomPair())
	}
	return s
}

func (s *soak) randomPair() pair {
	nodes := shuffled(s.rand, s.mesh.nodes)
	return pair{nodes[0], nodes[1]}
}

// round breaks the mesh and mends it, and requires that it recovers from both.
func (s *soak) round() {
	s.flows = append(s.flows[1:], s.randomPair())
	s.traffic.setFlows(s.flows)

	held := s.faults.inject(heldFaults)
	brief := s.faults.inject(briefFaults)
	time.Sleep(time.Duration(s.rand.Int64N(int64(500 * time.Millisecond))))
	s.faults.heal(brief)
	s.verify(held.String() + "; briefly " + brief.String())
	s.dwell()

	s.faults.heal(held)
	s.verify("the healing of " + held.String())
	s.dwell()
}

func (s *soak) dwell() { time.Sleep(time.Duration(s.rand.ExpFloat64() * float64(meanDwell))) }

// verify requires that the connected flows, and a sample of the connected pairs, exchange packets.
func (s *soak) verify(change string) {
	connected := s.mesh.connectivity()
	flows := slices.DeleteFunc(slices.Clone(s.flows), func(p pair) bool { return !connected(p) })
	pairs := slices.Concat(flows, s.pairs.draw(sampleSize, connected))
	times := s.traffic.await(pairs, recoveryLimit)

	var slowest time.Duration
	for i, p := range pairs {
		took, ok := times[p]
		switch {
		case !ok:
			s.t.Errorf("%v is connected, but has not recovered %v after %s\n%s", p, recoveryLimit, change, s.mesh.explain(p))
			continue
		case i < len(flows):
			s.flowTimes = append(s.flowTimes, took)
		default:
			s.sampleTimes = append(s.sampleTimes, took)
		}
		s.covered[p.unordered()] = true
		slowest = max(slowest, took)
	}
	s.t.Logf("%s %d pairs within %v of %s", time.Now().Format(time.TimeOnly), len(times), slowest.Round(time.Millisecond), change)
	s.requireNoLoop()
	s.growth.sample()
	if s.t.Failed() {
		s.t.FailNow()
	}
}

func (s *soak) requireNoLoop() {
	for _, loop := range s.loops.found() {
		s.t.Errorf("the kernels' routes loop: %s", loop)
	}
	if expired := s.mesh.expiredPackets(); len(expired) > 0 {
		s.t.Errorf("packets ran out of TTL, which takes a loop: %v", expired)
	}
}

func (s *soak) report() {
	s.t.Logf("seed %d: %d nodes, %d links, %v of faults", *seed, len(s.mesh.nodes), len(s.mesh.links), *duration)
	s.t.Logf("faults: %v", s.faults.counts)
	s.t.Logf("pairs covered: %d of %d", len(s.covered), len(s.pairs.all))
	s.t.Logf("recovery of flows: %s", quantiles(s.flowTimes))
	s.t.Logf("recovery of sampled pairs: %s", quantiles(s.sampleTimes))
	s.t.Logf("traffic: %v", s.traffic)
	s.t.Logf("loops: %v; nodes where a TTL ran out: %d", s.loops, len(s.mesh.expiredPackets()))
	s.growth.report()
}

func quantiles(times []time.Duration) string {
	if len(times) == 0 {
		return "none"
	}
	sorted := slices.Sorted(slices.Values(times))
	at := func(percent int) time.Duration { return sorted[(len(sorted)-1)*percent/100].Round(time.Millisecond) }
	return fmt.Sprintf("%d times, median %v, 90%% %v, 99%% %v, longest %v", len(sorted), at(50), at(90), at(99), at(100))
}
