package simulated

import (
	"slices"
	"testing"

	"mcrd/internal/research/sim/outcome"
)

func TestAdaptiveLeavesARelayThatBecomesBusy(t *testing.T) {
	const relay, destination, busyFrom, end = 1, 2, 4.0, 16.0
	runs := play(t, "late-hot-spot.toml", "adaptive")
	for _, run := range runs {
		if f := run.Flows[0]; lastVia(f, relay) < busyFrom-0.5 || lastVia(f, destination) < end-0.5 {
			t.Errorf("seed %d: want the relay in use when it becomes busy, and the flow to go on; got %v", run.Seed, f.Paths)
		}
	}
	stayed := mean(runs, func(r outcome.Run) float64 { return lastVia(r.Flows[0], relay) - busyFrom })
	if t.Logf("the relay's last packet came %.2f s after the load began", stayed); stayed > 5 {
		t.Error("want it left for good within 5 s")
	}
}

func TestHotSpotIsAvoidedWithoutRTS(t *testing.T) {
	detoured := func(protocol string) float64 {
		return mean(play(t, "demo", protocol, "radio.rts_threshold=off", "duration=6s"), func(r outcome.Run) (share float64) {
			for _, p := range r.Flows[0].Paths {
				if slices.Equal(p.Nodes, []int{0, 6, 7, 8, 9, 10, 5}) {
					share = float64(p.Packets) / float64(r.Delivered)
				}
			}
			return share
		})
	}
	mcr, aodv := detoured("mcr"), detoured("aodv")
	if t.Logf("%.2f of the packets took the detour under mcr, and %.2f under aodv", mcr, aodv); mcr-aodv < 0.5 {
		t.Error("want mcr to move most of them there")
	}
}

func TestDeadRelayCostsLittle(t *testing.T) {
	const relay, spacingMs = 2, 10
	for _, protocol := range []string{"aodv", "mcr"} {
		runs := play(t, "relay.toml", protocol)
		for _, run := range runs {
			if lastVia(run.Flows[0], relay) < 1.9 {
				t.Errorf("%s, seed %d: the relay was not in use when it died: %v", protocol, run.Seed, run.Flows[0].Paths)
			}
			if lost := (run.Sent - run.Delivered) * spacingMs; lost > 300 {
				t.Errorf("%s, seed %d: %d ms of traffic was lost, want at most 300", protocol, run.Seed, lost)
			}
		}
	}
}

func TestPacketsForADeadRelayAreRoutedAgain(t *testing.T) {
	// A tolerated loss would send the packet to the same relay again, and only a source is sure to hold packets.
	sets := []string{"flow.0.size=1400", "flow.0.rate=50", "flow.0.src=1", "tolerance=0"}
	without := play(t, "relay.toml", "adaptive:reroute=false", sets...)
	for i, with := range play(t, "relay.toml", "adaptive", sets...) {
		if with.Delivered != with.Sent || without[i].Drops[outcome.RetryLimit] == 0 {
			t.Errorf("seed %d: %+v with rerouting, and %+v without", with.Seed, with.Packets, without[i].Packets)
		}
	}
}

// Queueing delay is what a segment's delay adds to that of lone packets of its size.
func TestMarkingHalvesTCPsQueueingDelay(t *testing.T) {
	const scenario, duration, rate = "cubic.toml", "duration=15s", "radio.data_rate=11"
	delay := func(r outcome.Run) float64 { return r.DelayMs }
	goodput := func(r outcome.Run) float64 { return r.GoodputKbps }
	bare := mean(play(t, scenario, "static", duration, rate, "flow.0.kind=cbr", "flow.0.rate=5"), delay)
	on, off := play(t, scenario, "adaptive", duration, rate), play(t, scenario, "adaptive:ecn=false", duration, rate)
	left, kept := (mean(on, delay)-bare)/(mean(off, delay)-bare), mean(on, goodput)/mean(off, goodput)
	if t.Logf("marking left %.3f of the queueing delay and %.3f of the goodput", left, kept); left > 0.5 || kept < 0.9 {
		t.Error("want at most 0.5 and at least 0.9")
	}
}

func TestHuJohnsonFindsABusyRelayOnlyByTheRetry(t *testing.T) {
	const start, ringTraversalTime = 3.0, 0.24 // RFC 3561 §10, at a TTL of 1
	wait := func(r outcome.Run) float64 {
		paths := r.Flows[0].Paths
		if len(paths) != 1 || !slices.Equal(paths[0].Nodes, []int{0, 1, 2}) {
			t.Fatalf("%s, seed %d: the flow took %v", r.Protocol, r.Seed, paths)
		}
		return paths[0].FirstS - start
	}
	if usual := mean(play(t, "busy-relay.toml", "aodv"), wait); usual >= ringTraversalTime {
		t.Errorf("aodv took %.2f s, so it needs a retry too", usual)
	}
	for _, run := range play(t, "busy-relay.toml", "hu-johnson") {
		if wait(run) < ringTraversalTime {
			t.Errorf("seed %d: hu-johnson delivered after %.2f s, before any retry", run.Seed, wait(run))
		}
	}
}

func TestABTKeepsACongestedLinkAndDropsADeadOne(t *testing.T) {
	const beforeDeath = "duration=7s"
	plain, alive := play(t, "hidden.toml", "aodv", beforeDeath), play(t, "hidden.toml", "abt", beforeDeath)
	lost := mean(alive, func(r outcome.Run) float64 { return float64(r.Drops[outcome.RetryLimit]) })
	t.Logf("%.1f breaks under aodv, and %.1f under abt, which lost %.1f frames", mean(plain, breaks), mean(alive, breaks), lost)
	// The threshold starts at 0, so abt pays a few breaks to learn it.
	if mean(alive, breaks) >= mean(plain, breaks) || lost <= 2*mean(alive, breaks) {
		t.Error("want fewer breaks under abt, and most of its losses to be none")
	}
	for i, dead := range play(t, "hidden.toml", "abt") {
		if dead.Breaks != alive[i].Breaks+1 {
			t.Errorf("seed %d: %d breaks before the neighbour's death, and %d after", dead.Seed, alive[i].Breaks, dead.Breaks)
		}
	}
}

// Any one search can lose the better path's request to a collision, and AODV can find that path by chance.
func TestMetricsChooseAnotherPathThanAODV(t *testing.T) {
	for _, c := range []struct {
		scenario string
		searches int // one for each of the first flows
		presets  []string
		better   []int
	}{
		{"rates.toml", 3, []string{"mtm", "parma"}, []int{0, 1, 2, 3, 4}},
		{"full-queue.toml", 5, []string{"dcar", "dlar"}, []int{0, 3, 4, 2}},
	} {
		settled := func(protocol string) float64 {
			return mean(play(t, c.scenario, protocol), func(r outcome.Run) (share float64) {
				for _, f := range r.Flows[:c.searches] {
					if slices.ContainsFunc(f.Paths, func(p outcome.Path) bool { return slices.Equal(p.Nodes, c.better) && p.LastS == lastVia(f, f.Dst) }) {
						share += 1 / float64(c.searches)
					}
				}
				return share
			})
		}
		plain := settled("aodv")
		for _, preset := range c.presets {
			share := settled(preset)
			if t.Logf("%.2f of the searches ended on %v under %s, and %.2f under aodv", share, c.better, preset, plain); share-plain <= 1.0/3 {
				t.Errorf("%s: want a lead of more than a third", preset)
			}
		}
	}
}

func TestPingsGoRoundALinkThatBarelyWorks(t *testing.T) {
	for _, run := range play(t, "triangle.toml", "aodv") {
		if f := run.Flows[0]; f.Delivery < 0.95 || run.Loops != 0 || len(f.Paths) != 1 || !slices.Equal(f.Paths[0].Nodes, []int{0, 1, 2}) {
			t.Errorf("seed %d: got %+v by %v, with %d loops", run.Seed, f.Packets, f.Paths, run.Loops)
		}
	}
}

func TestARelayThatReturnsIsUsedAgain(t *testing.T) {
	for _, run := range play(t, "return.toml", "aodv", "duration=8s") {
		if f := run.Flows[0]; f.Drops[outcome.RetryLimit] == 0 || lastVia(f, 1) < 7 {
			t.Errorf("seed %d: want losses at the retry limit, and then deliveries again; got %v and %v", run.Seed, f.Drops, f.Paths)
		}
	}
}
