package lab

import (
	"errors"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/outcome"
)

// deadRelayCost plays a relay's death with no probes, so that only transmit status can tell. It
// returns the silence at the destination, and the time that the lost packets stand for. The
// silence is 0 if it cannot be told, because the way round had carried the flow's first packets.
func deadRelayCost(t testing.TB, protocol string, seed uint64) (silence, lost time.Duration) {
	t.Helper()
	const relay, spacing = 2, 10 * time.Millisecond
	for range 3 {
		f := play(t, load(t, "testdata/relay.toml", "probe_interval=0s"), lab.Options{Protocol: protocol, Seed: seed}).Flows[0]
		through := slices.IndexFunc(f.Paths, func(p outcome.Path) bool { return slices.Contains(p.Nodes, relay) && p.LastS > 1.5 })
		if through < 0 {
			t.Logf("the relay was not in use when it died: %v", f.Paths)
			continue
		}
		died := f.Paths[through].LastS
		round := slices.IndexFunc(f.Paths, func(p outcome.Path) bool { return p.LastS > died })
		if round < 0 {
			t.Fatalf("no other path followed the relay's death: %v", f.Paths)
		}
		return time.Duration(max(f.Paths[round].FirstS-died, 0) * float64(time.Second)), time.Duration(f.Sent-f.Delivered) * spacing
	}
	t.Fatal("the flow never took the relay")
	return 0, 0
}

func TestDeadRelayCostsLittle(t *testing.T) {
	for _, protocol := range []string{"aodv", "mcr"} {
		t.Run(protocol, func(t *testing.T) {
			mostly(t, func() error {
				silence, lost := deadRelayCost(t, protocol, 1)
				if t.Logf("nothing arrived for %v, and %v of traffic was lost", silence, lost); lost > 300*time.Millisecond {
					return errors.New("want at most 300 ms lost")
				}
				return nil
			})
		})
	}
}

func BenchmarkDeadRelay(b *testing.B) {
	for _, protocol := range []string{"aodv", "mcr"} {
		b.Run(protocol, func(b *testing.B) {
			var longest, most time.Duration
			for seed := uint64(1); b.Loop(); seed++ {
				silence, lost := deadRelayCost(b, protocol, seed)
				longest, most = max(longest, silence), max(most, lost)
			}
			b.ReportMetric(float64(longest.Milliseconds()), "worst-silence-ms")
			b.ReportMetric(float64(most.Milliseconds()), "worst-lost-ms")
		})
	}
}
