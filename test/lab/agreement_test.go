package lab

import (
	"errors"
	"fmt"
	"math"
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
	}
}

// simulate returns the simulator's first ten seeds. The lab's timing never repeats, so it cannot follow any one.
func simulate(t testing.TB, s *scenario.Scenario, protocol string) (runs []outcome.Run) {
	t.Helper()
	for seed := uint64(1); seed <= 10; seed++ {
		run, err := sim.Run(t.Context(), s.World(seed), sim.Options{Protocol: protocol, Seed: seed})
		testenv.Must(t, err)
		runs = append(runs, run)
	}
	return runs
}

func delivery(runs []outcome.Run) (percent float64) {
	for _, run := range runs {
		percent += 100 * run.Delivery / float64(len(runs))
	}
	return percent
}

func TestLabAgreesWithTheSimulator(t *testing.T) {
	t.Parallel()
	for _, c := range comparisons() {
		t.Run(c.name, func(t *testing.T) {
			s := load(t, c.scenario, c.sets...)
			simulated := simulate(t, s, c.protocol)
			mostly(t, func() error {
				played := play(t, s, lab.Options{Protocol: c.protocol})
				got, want := 100*played.Delivery, delivery(simulated)
				if t.Logf("lab %.1f%%, simulator %.1f%%", got, want); math.Abs(got-want) > 5 {
					return errors.New("want the deliveries within 5 points")
				}
				for flow := range played.Flows {
					if got, want := mainPath(flow, played), mainPath(flow, simulated...); !slices.Equal(got, want) {
						return fmt.Errorf("flow %d took %v in the lab and %v in the simulator", flow, got, want)
					}
				}
				return nil
			})
		})
	}
}

func BenchmarkAgreement(b *testing.B) {
	// Which way AODV goes there is chance, in the simulator too, so one run cannot be tested against the mean.
	for _, c := range append(comparisons(), comparison{"hot-spot-aodv", "demo", "aodv", nil}) {
		b.Run(c.name, func(b *testing.B) {
			s := load(b, c.scenario, c.sets...)
			simulated := simulate(b, s, c.protocol)
			var played []outcome.Run
			for seed := uint64(1); b.Loop(); seed++ {
				played = append(played, play(b, s, lab.Options{Protocol: c.protocol, Seed: seed}))
			}
			same := 0.0
			for _, run := range played {
				b.Logf("%.1f%% by %v", 100*run.Delivery, mainPath(0, run))
				if slices.Equal(mainPath(0, run), mainPath(0, simulated...)) {
					same++
				}
			}
			b.ReportMetric(delivery(played), "lab-%")
			b.ReportMetric(delivery(simulated), "sim-%")
			b.ReportMetric(same/float64(len(played)), "same-path")
		})
	}
}

// Lost broadcasts hide the detour in about one simulated run in twelve, and AODV takes it in none.
func TestHotSpotIsAvoidedWithoutRTS(t *testing.T) {
	t.Parallel()
	detour := []int{0, 6, 7, 8, 9, 10, 5}
	mostly(t, func() error {
		l := start(t, load(t, "demo", "radio.rts_threshold=off"), lab.Options{Protocol: "mcr"})
		waitFor(t, "the relay by the hot spot to measure it without any NAV", func() bool {
			status, err := l.Status(2)
			return err == nil && status.Busy != nil && *status.Busy > 0.3 && *status.Interfaces[0].NAV == 0
		})
		run, err := l.Wait()
		testenv.Must(t, err)
		t.Logf("delivered %.1f%%, by %v", 100*run.Delivery, run.Flows[0].Paths)
		if !slices.Equal(mainPath(0, run), detour) {
			return fmt.Errorf("want the detour %v", detour)
		}
		return nil
	})
}
