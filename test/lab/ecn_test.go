package lab

import (
	"fmt"
	"math"
	"testing"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
)

// markingEffect plays cubic over three hops with marking and without. Queueing delay is what a
// segment's delay adds to that of lone packets of its size.
func markingEffect(t testing.TB, seed uint64, sets ...string) (queueing, goodput float64) {
	t.Helper()
	with := func(more ...string) *scenario.Scenario {
		return load(t, "testdata/cubic.toml", append(more, sets...)...)
	}
	run := func(ecn string) outcome.Run {
		return play(t, with("ecn="+ecn), lab.Options{Protocol: "adaptive", Seed: seed})
	}
	bare := simulate(t, with("flow.0.kind=cbr", "flow.0.rate=5"), "static")[0].DelayMs
	off, on := run("false"), run("true")
	t.Logf("queueing delay %.0f ms unmarked and %.0f ms marked; goodput %.0f and %.0f kb/s",
		off.DelayMs-bare, on.DelayMs-bare, off.GoodputKbps, on.GoodputKbps)
	return (on.DelayMs - bare) / (off.DelayMs - bare), on.GoodputKbps / off.GoodputKbps
}

func TestMarkingHalvesCubicsQueueingDelay(t *testing.T) {
	mostly(t, func() error {
		if queueing, goodput := markingEffect(t, 1, "duration=15s"); queueing > 0.5 || goodput < 0.9 {
			return fmt.Errorf("marking left %.3f of the queueing delay and %.3f of the goodput; want at most 0.5 and at least 0.9", queueing, goodput)
		}
		return nil
	})
}

func BenchmarkMarking(b *testing.B) {
	for _, rate := range []string{"2", "11"} {
		b.Run(rate+"Mbps", func(b *testing.B) {
			most, least := 0.0, math.Inf(1)
			for seed := uint64(1); b.Loop(); seed++ {
				queueing, goodput := markingEffect(b, seed, "radio.data_rate="+rate)
				most, least = max(most, queueing), min(least, goodput)
			}
			b.ReportMetric(most, "queueing-left")
			b.ReportMetric(least, "goodput-kept")
		})
	}
}
