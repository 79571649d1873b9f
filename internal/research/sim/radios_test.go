package sim_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"mcrd/internal/driver"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/topology"
)

func eachDriver(t *testing.T, test func(t *testing.T, name string)) {
	for _, name := range append(driver.Names(), "ideal") {
		t.Run(name, func(t *testing.T) { t.Parallel(); test(t, name) })
	}
}

func lastPath(run outcome.Run) outcome.Path {
	return slices.MaxFunc(run.Flows[0].Paths, func(a, b outcome.Path) int { return int(1e6 * (a.LastS - b.LastS)) })
}

func TestLinksAreRankedByThroughputFromAColdStart(t *testing.T) {
	eachDriver(t, func(t *testing.T, name string) {
		for direct, hops := range map[float64]int{19.5: 2, 867: 1} {
			w := parse(t, `duration = "4s"
				radio = {standard = "802.11ac", width = 80, streams = 2, guard_interval = "short", driver = "`+name+`"}
				nodes = {layout = "chain", count = 3}
				flow = [{src = 0, dst = 2, rate = 100}]`, 1)
			w.Map = &topology.Map{Nodes: []string{"a", "b", "c"}, Links: []topology.Link{
				{A: 0, B: 1, AB: 1, BA: 1, Rate: 867}, {A: 1, B: 2, AB: 1, BA: 1, Rate: 867}, {A: 0, B: 2, AB: 1, BA: 1, Rate: direct},
			}}
			if path := lastPath(play(t, w, "adaptive", 1)); len(path.Nodes)-1 != hops || path.FirstS > 1.3 {
				t.Errorf("beside a link of %v Mb/s the flow ends on %+v, want %d hops at once", direct, path, hops)
			}
		}
	})
}

// besideHotSpot has a relay, a way round it, and two stations that only the relay hears.
const besideHotSpot = `
radio = {standard = "802.11n", mcs = 3, carrier_sense_range = 280, driver = %q}
nodes = {positions = [[0, 0], [220, 0], [440, 0], [30, -220], [220, -330], [410, -220], [200, 230], [240, 230]]}
`

func TestDeadRelayCostsUnderASecondWithEveryDriver(t *testing.T) {
	eachDriver(t, func(t *testing.T, name string) {
		for seed := range uint64(3) {
			path := lastPath(play(t, parse(t, fmt.Sprintf(besideHotSpot, name)+`duration = "7s"
				flow = [{src = 0, dst = 2, rate = 50}]
				event = [{at = "0s", until = "2s", action = "fail", node = 4}, {at = "5s", action = "fail", node = 1}]`, seed), "adaptive", seed))
			if slices.Contains(path.Nodes, 1) || path.FirstS < 5 || path.FirstS > 6 {
				t.Errorf("seed %d: the relay died at 5 s, and the flow ends on %+v", seed, path)
			}
		}
	})
}

// The other stations' traffic leaves the relay's frames alone, so only the load that it reads can turn the flow away.
func TestLoadIsReadAndAvoidedWithEveryDriverThatShowsIt(t *testing.T) {
	const world = `duration = "6s"
		flow = [{src = 0, dst = 2, rate = 20, start = "4s"}, {src = 6, dst = 7, rate = 2500, size = 1400, start = "0s", background = true}]
		`
	truth := play(t, parse(t, fmt.Sprintf(besideHotSpot, "ideal")+world+`load = {source = "survey"}`, 1), "adaptive", 1).NodeLoad[1]
	eachDriver(t, func(t *testing.T, name string) {
		run := play(t, parse(t, fmt.Sprintf(besideHotSpot, name)+world, 1), "adaptive", 1)
		switch load := run.NodeLoad[1]; {
		case name == "brcmfmac" && load != 0:
			t.Errorf("a driver with no monitor and no survey gave a load of %v", load)
		case name != "brcmfmac" && (math.Abs(load-truth) > 0.1 || slices.Contains(lastPath(run).Nodes, 1)):
			t.Errorf("the relay reads %.2f of %.2f, and the flow ends on %v", load, truth, lastPath(run).Nodes)
		}
	})
}

func TestMarksCostAggregatingTCPNothing(t *testing.T) {
	for _, discipline := range []string{"fq_codel", "fifo"} {
		for _, hops := range []int{1, 3} {
			text := fmt.Sprintf(`duration = "8s"
				radio = {standard = "802.11n", mcs = 7, queue_discipline = %q}
				nodes = {layout = "chain", count = 4}
				flow = [{src = 0, dst = %d, kind = "tcp", size = 1448}]
				`, discipline, hops)
			on, off := play(t, parse(t, text, 1), "adaptive", 1), play(t, parse(t, text+"settings = {ecn = false}", 1), "adaptive", 1)
			fillsFIFO := discipline == "fifo" && hops == 1 // over three hops, losses keep the queue short
			if on.GoodputKbps < 0.95*off.GoodputKbps || on.DelayMs > off.DelayMs || fillsFIFO && on.DelayMs > off.DelayMs/2 {
				t.Errorf("%s, %d hops: %.0f kb/s at %.0f ms with marks, and %.0f at %.0f without",
					discipline, hops, on.GoodputKbps, on.DelayMs, off.GoodputKbps, off.DelayMs)
			}
		}
	}
}

func TestEveryPacketIsAccountedForUnderAggregation(t *testing.T) {
	for _, protocol := range []string{"adaptive", "aodv", "dsr", "dsdv"} {
		for _, name := range []string{"ideal", "mt7915"} {
			w := parse(t, `duration = "12s"
				radio = {standard = "802.11n", loss = 0.1, queue = 40, driver = "`+name+`"}
				nodes = {layout = "random", count = 12, area = [700, 300], max_speed = 20}
				traffic = {flows = 5, kind = "poisson", rate = 400}
				event = [{at = "4s", until = "6s", action = "fail", node = 3}, {at = "7s", until = "8s", action = "fail", node = 0}]`, 1)
			if run := play(t, w, protocol, 1); run.Delivered == 0 || len(run.Drops) < 2 {
				t.Errorf("%s under %s: %+v", protocol, name, run.Packets)
			}
		}
	}
}
