package lab

import (
	"fmt"
	"slices"
	"testing"

	"mcrd/internal/research/lab"
)

func TestAdaptiveLeavesARelayThatBecomesBusy(t *testing.T) {
	const relay, allowed = 1, 5.0
	s := load(t, "testdata/late-hot-spot.toml")
	began := s.World(1).Flows[1].Start.Seconds()
	mostly(t, func() error {
		// A flow that begins among the greetings goes round from the start in about one run of ten, which shows nothing.
		var left, last float64
		for try := 0; try < 3 && left < began-0.5; try++ {
			f := play(t, s, lab.Options{Protocol: "adaptive"}).Flows[0]
			left, last = 0, 0
			for _, p := range f.Paths {
				if last = max(last, p.LastS); slices.Contains(p.Nodes, relay) {
					left = max(left, p.LastS)
				}
			}
			t.Logf("the relay's last packet came %.2f s after the load began; %.1f%% arrived, by %v", left-began, 100*f.Delivery, f.Paths)
		}
		switch {
		case left < began-0.5:
			t.Fatal("the relay was not in use when it became busy")
		case last < s.World(1).Duration.Seconds()-0.5:
			t.Fatal("the flow stopped")
		case left > began+allowed:
			return fmt.Errorf("want the relay left for good within %v s", allowed)
		}
		return nil
	})
}

func TestPacketsForADeadRelayAreRoutedAgain(t *testing.T) {
	lost := func(reroute string) int64 {
		// A forgiven loss would spend the second chance on the same relay, and only a source is sure to hold packets.
		s := load(t, "testdata/relay.toml", "flow.0.size=1400", "flow.0.rate=50", "flow.0.src=1", "tolerance=0", "reroute="+reroute)
		f := play(t, s, lab.Options{Protocol: "adaptive"}).Flows[0]
		t.Logf("reroute=%s: lost %v, by %v", reroute, f.Drops, f.Paths)
		return f.Sent - f.Delivered
	}
	mostly(t, func() error {
		if without, with := lost("false"), lost("true"); with > 0 || without == 0 {
			return fmt.Errorf("%d packets were lost with rerouting, and %d without", with, without)
		}
		return nil
	})
}
