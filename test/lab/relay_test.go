package lab

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/lab"
	"mcrd/internal/research/sim/outcome"
)

// killRelay kills the relay that the flow of the diamond uses. With no probes, only transmit status
// can tell the source. It returns the flow's figures.
func killRelay(t *testing.T, protocol string, sets ...string) outcome.Flow {
	t.Helper()
	l := start(t, load(t, "testdata/diamond.toml", append(sets, "probe_interval=0s")...), lab.Options{Protocol: protocol})
	// A metric's second reply may yet move the flow, and the first packets are sent in a burst.
	relay := awaitPacket(t, l, "a settled route", func(_ []int, at time.Duration) bool { return at > time.Second })[1]
	l.Fail(relay)
	awaitPacket(t, l, "the other relay", func(path []int, _ time.Duration) bool { return path[1] != relay })
	return finish(t, l).Flows[0]
}

func TestTransmitStatusRevealsADeadRelay(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"aodv", "mcr"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			if f := killRelay(t, protocol); f.Drops[outcome.RetryLimit] == 0 {
				t.Errorf("want the loss that revealed it at the retry limit; got %+v", f.Packets)
			}
		})
	}
}

func TestPacketsForADeadRelayAreRoutedAgain(t *testing.T) {
	t.Parallel()
	// A tolerated loss would send the packet to the same relay again.
	if f := killRelay(t, "adaptive", "tolerance=0", "etx=false"); f.Drops[outcome.RetryLimit] > 0 {
		t.Errorf("want no packet left at the retry limit; got %+v", f.Packets)
	}
}

// deadRelayCost plays a relay's death with no probes. It returns the silence at the destination, and
// the time that the lost packets stand for.
func deadRelayCost(b *testing.B, protocol string, seed uint64) (silence, lost time.Duration) {
	b.Helper()
	const relay, spacing = 2, 10 * time.Millisecond
	f := play(b, load(b, "testdata/relay.toml", "probe_interval=0s"), lab.Options{Protocol: protocol, Seed: seed}).Flows[0]
	var died float64
	for _, p := range f.Paths {
		if slices.Contains(p.Nodes, relay) {
			died = max(died, p.LastS)
		}
	}
	round := slices.IndexFunc(f.Paths, func(p outcome.Path) bool { return p.FirstS > died })
	if died == 0 || round < 0 {
		b.Fatalf("want a path through the relay, and then another; got %v", f.Paths)
	}
	return time.Duration((f.Paths[round].FirstS - died) * float64(time.Second)), time.Duration(f.Sent-f.Delivered) * spacing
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
