package lab

import (
	"slices"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/test/testenv"
)

type comparison struct {
	name, scenario, protocol string
	sets                     []string
}

func comparisons() []comparison {
	return []comparison{
		{"chain", "chain", "mcr", []string{"duration=12s"}},
		{"cross", "testdata/cross.toml", "aodv", nil},
		{"overloaded-chain", "chain", "aodv", []string{"duration=18s", "nodes.count=4", "flow.0.dst=3", "traffic.rate=150"}},
		{"hot-spot-mcr", "demo", "mcr", nil},
		{"hot-spot-aodv", "demo", "aodv", nil},
		{"tcp", "testdata/cubic.toml", "static", []string{"duration=6s", "radio.data_rate=2", "nodes.count=3", "flow.0.dst=2", "flow.0.size=1000"}},
	}
}

// simulate returns the simulator's first ten seeds. The lab's timing never repeats, so it cannot follow any one.
func simulate(t testing.TB, s *scenario.Scenario, protocol string) (runs []outcome.Run) {
	t.Helper()
	for seed := uint64(1); seed <= 10; seed++ {
		run, err := sim.Run(t.Context(), s.World(seed), sim.Options{Protocol: protocol, Seed: seed, Timeline: true}) // which measures the load
		testenv.Must(t, err)
		runs = append(runs, run)
	}
	return runs
}

func mean(runs []outcome.Run, figure func(outcome.Run) float64) (m float64) {
	for _, run := range runs {
		m += figure(run) / float64(len(runs))
	}
	return m
}

// A light flow on fixed routes takes the same frames whenever they are sent.
func TestLabAgreesWithTheSimulator(t *testing.T) {
	t.Parallel()
	s := parse(t, `duration = "3s"
		load = {source = "nav", window = "200ms"}`+line+`rate = 20
		start = "100ms"
		stop = "2s"`)
	got, want := play(t, s, lab.Options{Protocol: lab.Static}), simulate(t, s, lab.Static)[0]
	if got.Sent != want.Sent || got.Delivered != want.Delivered || !slices.Equal(mainPath(got), mainPath(want)) {
		t.Errorf("%+v by %v in the lab, and %+v by %v in the simulator", got.Packets, got.Flows[0].Paths, want.Packets, want.Flows[0].Paths)
	}
	if ratio := got.NodeLoad[1] / want.NodeLoad[1]; !(ratio > 0.95 && ratio < 1.05) {
		t.Errorf("the relay's load is %.4f in the lab and %.4f in the simulator", got.NodeLoad[1], want.NodeLoad[1])
	}
}

func BenchmarkAgreement(b *testing.B) {
	delivery := func(r outcome.Run) float64 { return 100 * r.Delivery }
	goodput := func(r outcome.Run) float64 { return r.GoodputKbps }
	for _, c := range comparisons() {
		b.Run(c.name, func(b *testing.B) {
			s := load(b, c.scenario, c.sets...)
			simulated := simulate(b, s, c.protocol)
			var played []outcome.Run
			for seed := uint64(1); b.Loop(); seed++ {
				played = append(played, play(b, s, lab.Options{Protocol: c.protocol, Seed: seed}))
			}
			same := 0.0
			for _, run := range played {
				b.Logf("%.1f%% by %v", 100*run.Delivery, mainPath(run))
				if slices.Equal(mainPath(run), mainPath(simulated...)) {
					same++
				}
			}
			b.ReportMetric(mean(played, delivery), "lab-%")
			b.ReportMetric(mean(simulated, delivery), "sim-%")
			b.ReportMetric(mean(played, goodput)/mean(simulated, goodput), "goodput-ratio")
			b.ReportMetric(same/float64(len(played)), "same-path")
		})
	}
}
