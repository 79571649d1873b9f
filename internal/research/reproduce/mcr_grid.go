package reproduce

import (
	"cmp"
	"time"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// What the measures need to know of mcr-grid.toml.
const (
	source1, destination1 = 14, 22 // the ends of the middle row; S2's side has the lower numbers

	interferenceEnds = 600 // seconds
)

// A side is a half of the grid, as the sign of its nodes' distance from the middle row.
type side int

const (
	besideFlow2 side = -1
	besideFlow3 side = 1
)

// sideOf returns the half in which a path has more nodes, or 0.
func sideOf(path []int) side {
	balance := 0
	for _, node := range path {
		if node < source1 {
			balance--
		} else if node > destination1 {
			balance++
		}
	}
	return side(cmp.Compare(balance, 0))
}

func mcrGrid(quick bool) study {
	aodv, lbar, mcr := mcrRivals()
	noReturn := protocol{"MCR, no return", "mcr", set("cong_test_interval", "0s")}
	// The paper's AODV stays on the shortest path, and the real one does not. Fixed routes show what staying costs.
	pinned := protocol{"shortest path", "static", nil}
	// The figures start at 5, which is S2's rate. The text also says what happens below it.
	rates := []string{"2", "5", "10", "15", "20", "25", "30", "35"}
	if quick {
		rates = []string{"2", "15", "30", "35"}
	}
	s := study{scenario: "mcr-grid", axis: "S3's packets/s", protocols: []protocol{aodv, lbar, mcr, noReturn, pinned}}
	for _, rate := range rates {
		s.points = append(s.points, point{label: rate, changes: set("flow.2.rate", rate), flows: jitterStarts})
	}
	s.read = func(r results) ([]Claim, []Table) {
		delivery := deliveryPercent()
		return []Claim{
				claim("§5.3.1", "Grid, S3 at 2: MCR's packets that detour beside S3 (%)", above(50), r.at("2").mean(detoured(besideFlow3), mcr)),
				claim("§5.3.1", "Grid, S3 at 30: MCR's packets that detour beside S2 (%)", above(50), r.at("30").mean(detoured(besideFlow2), mcr)),
				claim("§5.3.1", "Grid, S3 at 30: LBAR's packets that detour beside S3 (%)", above(50), r.at("30").mean(detoured(besideFlow3), lbar)),
				claim("§5.3.1", "Grid, S3 at 15: hops saved by returning", above(0), r.at("15").excess(meanHops(), noReturn, mcr)),
				claim("§5.3.1", "Grid, S3 at 30: MCR's time to regain the shortest path (s)", below(10), r.at("30").mean(returnTime(), mcr)),
				claim("fig. 8", "Grid, S3 at 30: MCR's delivery over AODV's (points)", about(40), r.at("30").excess(delivery, mcr, aodv)),
				claim("fig. 8", "The same, over AODV as described: held to the shortest path", about(40), r.at("30").excess(delivery, mcr, pinned)),
				claim("fig. 8", "Grid, S3 at 30: MCR's delivery over LBAR's (points)", about(5), r.at("30").excess(delivery, mcr, lbar)),
				claim("fig. 9", "Grid, S3 at 30: MCR's delay under AODV's (ms)", above(0), r.at("30").excess(delayMs(), aodv, mcr)),
				claim("fig. 9", "Grid, S3 at 35: delay saved by returning (ms)", about(40), r.at("35").excess(delayMs(), noReturn, mcr)),
				claim("fig. 10", "Grid, S3 at 30: LBAR's overhead over MCR's (orders)", about(2.5), r.at("30").excess(controlOrders(), lbar, mcr)),
			}, []Table{
				r.table("Figure 8: S1's delivery on the grid (%)", delivery),
				r.table("Figure 9: S1's delay on the grid (ms)", delayMs()),
				r.table("Figure 10: control packets on the grid", controlPackets()),
				r.table("S1's packets that detour beside S2 during the interference (%)", detoured(besideFlow2)),
				r.table("S1's mean hops on the grid", meanHops()),
			}
	}
	return s
}

// jitterStarts delays each flow by up to a second. Constant rates keep their phase for ever,
// so without this every seed would repeat the same collisions.
func jitterStarts(seed uint64, flows []world.Flow) []world.Flow {
	random := seeded(seed)
	for i := range flows {
		flows[i].Start += time.Duration(random.Int64N(int64(time.Second)))
	}
	return flows
}

// detoured is the percentage of S1's arrivals during the interference that came by one side.
// A path that outlasts the interference counts in proportion to time.
func detoured(by side) measure {
	return measure{func(r outcome.Run) float64 {
		var onSide, all float64
		for _, p := range r.Flows[0].Paths {
			if p.FirstS >= interferenceEnds {
				continue
			}
			packets := float64(p.Packets)
			if p.LastS > interferenceEnds {
				packets *= (interferenceEnds - p.FirstS) / (p.LastS - p.FirstS)
			}
			if all += packets; sideOf(p.Nodes) == by {
				onSide += packets
			}
		}
		return 100 * onSide / max(all, 1)
	}, 1}
}

// returnTime is how long after the interference S1's packets still arrived by a longer path.
func returnTime() measure {
	return measure{func(r outcome.Run) float64 {
		const shortestNodes = destination1 - source1 + 1
		var last float64
		for _, p := range r.Flows[0].Paths {
			if len(p.Nodes) > shortestNodes {
				last = max(last, p.LastS-interferenceEnds)
			}
		}
		return last
	}, 1}
}
