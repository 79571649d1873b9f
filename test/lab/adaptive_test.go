package lab

import (
	"slices"
	"testing"

	"mcrd/internal/lab"
)

// timeToLeave plays a relay that becomes busy, and returns the seconds until the last packet through it.
func timeToLeave(t *testing.T) float64 {
	t.Helper()
	const relay = 1
	s := load(t, "testdata/late-hot-spot.toml")
	began := s.World(1).Flows[1].Start.Seconds()
	f := play(t, s, lab.Options{Protocol: "adaptive"}).Flows[0]
	var left, last float64
	for _, p := range f.Paths {
		if last = max(last, p.LastS); slices.Contains(p.Nodes, relay) {
			left = max(left, p.LastS)
		}
	}
	t.Logf("the relay's last packet came %.2f s after the load began; %.1f%% arrived, by %v", left-began, 100*f.Delivery, f.Paths)
	switch {
	case left < began-0.5:
		t.Fatal("the relay was not in use when it became busy")
	case last < s.World(1).Duration.Seconds()-0.5:
		t.Fatal("the flow stopped")
	}
	return left - began
}

// About one run in twenty is late, as docs/comparison.md explains. So a late run must be outvoted.
func TestAdaptiveLeavesARelayThatBecomesBusy(t *testing.T) {
	const allowed, mostLate = 5.0, 2
	for timely, late := 0, 0; timely <= late; {
		if timeToLeave(t) <= allowed {
			timely++
		} else if late++; late > mostLate {
			t.Fatalf("want the relay left for good within %v s in most runs; %d of %d were late", allowed, late, timely+late)
		}
	}
}

func TestPacketsForADeadRelayAreRoutedAgain(t *testing.T) {
	lost := func(reroute string) int64 {
		// A forgiven loss would spend the second chance on the same relay, and only a source is sure to hold packets.
		s := load(t, "testdata/relay.toml", "flow.0.size=1400", "flow.0.rate=50", "flow.0.src=1", "tolerance=0", "reroute="+reroute)
		f := play(t, s, lab.Options{Protocol: "adaptive"}).Flows[0]
		t.Logf("reroute=%s: lost %v, by %v", reroute, f.Drops, f.Paths)
		return f.Sent - f.Delivered
	}
	if without, with := lost("false"), lost("true"); with > 0 || without == 0 {
		t.Errorf("%d packets were lost with rerouting, and %d without", with, without)
	}
}
