package sim_test

import (
	"context"
	"errors"
	"reflect"
	"testing"

	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

func parse(tb testing.TB, text string, seed uint64) world.World {
	tb.Helper()
	s, err := scenario.Parse("test.toml", []byte(text))
	if err != nil {
		tb.Fatal(err)
	}
	return s.World(seed)
}

// play runs a world. Run itself fails if a packet goes missing.
func play(tb testing.TB, w world.World, protocol string, seed uint64) outcome.Run {
	tb.Helper()
	run, err := sim.Run(tb.Context(), w, sim.Options{Protocol: protocol, Seed: seed})
	if err != nil {
		tb.Fatal(err)
	}
	if run.Loops != 0 {
		tb.Errorf("%s made %d routing loops on seed %d", protocol, run.Loops, seed)
	}
	return run
}

// turmoil has every way to lose a packet.
const turmoil = `
duration = "40s"
radio = {loss = 0.05, queue = 10}
nodes = {layout = "random", count = 25, area = [1200, 400], max_speed = 20}
traffic = {flows = 8, kind = "poisson", rate = 15}
flow = [{src = 0, dst = 1, kind = "tcp"}, {src = 2, dst = 3, rate = 100}]
event = [
	{at = "10s", until = "25s", action = "fail", node = 3},
	{at = "12s", until = "14s", action = "fail", node = 0},
	{at = "20s", until = "22s", action = "jam", node = 5},
]`

func TestEveryPacketIsAccountedForAndRunsRepeat(t *testing.T) {
	for _, protocol := range sim.Protocols() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			var last outcome.Run
			for seed := range uint64(4) {
				w := parse(t, turmoil, seed)
				run := play(t, w, protocol, seed)
				if run.Sent != run.Delivered+run.Drops.Total()+run.InFlight || run.Delivered == 0 || len(run.Drops) < 2 {
					t.Errorf("seed %d: %+v", seed, run.Packets)
				}
				if again := play(t, w, protocol, seed); !reflect.DeepEqual(run, again) || run.DelayMs == last.DelayMs {
					t.Errorf("seed %d: want the same run from the same seed only", seed)
				}
				last = run
			}
		})
	}
}

func TestTimelineChangesNoFigure(t *testing.T) {
	w := parse(t, turmoil, 1)
	watched, err := sim.Run(t.Context(), w, sim.Options{Protocol: "mcr", Seed: 1, Timeline: true})
	if err != nil || len(watched.Timeline.Samples) < 40 {
		t.Fatalf("%v, timeline %v", err, watched.Timeline)
	}
	if plain := play(t, w, "mcr", 1); !reflect.DeepEqual(plain.Packets, watched.Packets) {
		t.Errorf("got %+v with a timeline and %+v without", watched.Packets, plain.Packets)
	}
}

func TestFailedRelayIsReplaced(t *testing.T) {
	w := parse(t, `duration = "30s"
		nodes.positions = [[0, 0], [200, 0], [400, 0], [200, 120]]
		flow = [{src = 0, dst = 2, rate = 10, start = "1s", stop = "29s"}]
		event = [{at = "0s", until = "5s", action = "fail", node = 3}, {at = "15s", action = "fail", node = 1}]`, 1)
	routed, fixed := play(t, w, "aodv", 1), play(t, w, "static", 1)
	want := [][]int{{0, 1, 2}, {0, 3, 2}}
	if paths := routed.Flows[0].Paths; len(paths) != 2 || !reflect.DeepEqual([][]int{paths[0].Nodes, paths[1].Nodes}, want) {
		t.Errorf("paths %v, want %v", paths, want)
	}
	if routed.Breaks != 1 || routed.Drops[outcome.RetryLimit] != 1 || routed.Delivered != 279 || routed.Availability < 0.95 || routed.Availability == 1 {
		t.Errorf("aodv: %d breaks, %+v", routed.Breaks, routed.Packets)
	}
	if fixed.Delivered != 140 || fixed.ControlPackets != 0 {
		t.Errorf("static routes delivered %d with %d control packets, want 140 with none", fixed.Delivered, fixed.ControlPackets)
	}
}

func TestMarksShortenTCPsQueue(t *testing.T) {
	const chain = `duration = "30s"
		nodes = {layout = "chain", count = 3}
		flow = [{src = 0, dst = 2, kind = "tcp", ecn = true}]
		settings.ecn = `
	marked, plain := play(t, parse(t, chain+"true", 1), "mcr", 1), play(t, parse(t, chain+"false", 1), "mcr", 1)
	if marked.DelayMs > 0.75*plain.DelayMs || marked.GoodputKbps == 0 || plain.GoodputKbps < 300 {
		t.Errorf("%.0f ms at %.0f kb/s with marks, and %.0f ms at %.0f kb/s without", marked.DelayMs, marked.GoodputKbps, plain.DelayMs, plain.GoodputKbps)
	}
}

func TestCancelledRunStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := sim.Run(ctx, parse(t, turmoil, 1), sim.Options{Protocol: "aodv"}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestDSRGivesAnyMetricTheLoad(t *testing.T) {
	s, err := scenario.Load("demo")
	if err != nil {
		t.Fatal(err)
	}
	name, own, err := scenario.ParseProtocol("dsr:metric=airtime")
	if err != nil {
		t.Fatal(err)
	}
	for seed := uint64(1); seed <= 3; seed++ {
		run, err := sim.Run(t.Context(), s.World(seed), sim.Options{Protocol: name, Settings: own, Seed: seed})
		if err != nil || run.DelayMs > 100 {
			t.Errorf("seed %d: a delay of %.0f ms, as through the hot spot; %v", seed, run.DelayMs, err)
		}
	}
}
