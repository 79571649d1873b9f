package reproduce

import (
	"fmt"
	"math"
	"time"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
	"mcrd/internal/research/world"
)

func parmaStudies(quick bool) []study {
	return []study{parmaChain(), parmaSettling(), parmaGrid(quick)}
}

// parmaRivals returns the metrics that the paper compares.
func parmaRivals() (hops, mtm, parma protocol) {
	return protocol{"hop count", "dsdv", nil}, protocol{"MTM", "dsdv-mtm", nil}, protocol{"PARMA", "dsdv-parma", nil}
}

// offering is the point at which a flow of the paper's 512-byte packets offers so many kb/s.
func offering(flow, kbps int) point {
	rate := float64(kbps) * 1000 / (8 * 512)
	return point{label: fmt.Sprint(kbps), changes: set(fmt.Sprintf("flow.%d.rate", flow), fmt.Sprint(rate)), flows: jitterStarts}
}

// systemKbps adds up the flows' goodputs, each over its own time.
func systemKbps() measure {
	return measure{func(r outcome.Run) (sum float64) {
		for _, f := range r.Flows {
			sum += f.GoodputKbps
		}
		return sum
	}, 0}
}

func parmaChain() study {
	hops, mtm, parma := parmaRivals()
	sensitive := protocol{"PARMA, 0.5 ms over 2 s", "dsdv-parma", set("access_threshold", "500us", "load_window", "2s")}
	s := study{
		scenario: "parma-chain", axis: "offered kb/s", protocols: []protocol{hops, mtm, parma, sensitive},
		points: []point{offering(0, 300), offering(0, 1200)},
	}
	s.read = func(r results) ([]Claim, []Table) {
		saturated := r.at("1200")
		times := func(a, b protocol) Value {
			ratios := saturated.values(systemKbps(), a)
			for i, base := range saturated.values(systemKbps(), b) {
				ratios[i] /= max(base, 1)
			}
			return Value{stats.Mean(ratios), 2}
		}
		return []Claim{
			claim("fig. 6", "Chain, saturated: PARMA's throughput over hop count's (times)", about(2.5), times(parma, hops)),
			claim("§4.2", "Chain, saturated: PARMA's throughput over MTM's (times)", within(0.9, 1.1), times(parma, mtm)),
			claim("fig. 7", "Chain, saturated: PARMA's delivery over hop count's (points)", above(0), saturated.excess(deliveryPercent(), parma, hops)),
			claim("fig. 7", "Chain, saturated: PARMA's delay under hop count's (ms)", above(0), saturated.excess(delayMs(), hops, parma)),
		}, []Table{r.table("Figure 6: throughput on the chain (kb/s)", systemKbps())}
	}
	return s
}

// parmaSettling uses MTM, under which the best route is known: it leaves out no node of the chain.
func parmaSettling() study {
	fixed := protocol{"with the fix", "dsdv-mtm", nil}
	unfixed := protocol{"without", "dsdv-mtm", set("settling_fix", "false")}
	oneTable := protocol{"without, one table", "dsdv-mtm", set("settling_fix", "false", "two_tables", "false")}
	const triggered = "triggers"
	s := study{
		scenario: "parma-chain", axis: "a new sequence number", protocols: []protocol{fixed, unfixed, oneTable},
		points: []point{
			{label: triggered, changes: set("duration", "600s"), flows: probeAllPairs},
			{label: "waits for a full update", changes: set("duration", "600s", "trigger_on_sequence", "false"), flows: probeAllPairs},
		},
	}
	s.read = func(r results) ([]Claim, []Table) {
		return []Claim{
			claim("§3.2.2", "Chain: best routes with the settling fix (%)", above(98.5), r.at(triggered).mean(bestRoutes(), fixed)),
			claim("§3.2.2", "Chain: best routes without it (%)", near(33), r.at(triggered).mean(bestRoutes(), unfixed)),
		}, []Table{r.table("Best routes on the chain (%)", bestRoutes())}
	}
	return s
}

// probeAllPairs samples the route between each two nodes of the chain, too seldom to load it.
func probeAllPairs(_ uint64, flows []world.Flow) []world.Flow {
	const nodes, gap = 10, 10 * time.Second
	probe := flows[0]
	probe.Rate = 1 / gap.Seconds()
	var probes []world.Flow
	for pair := range nodes * nodes {
		probe.Src, probe.Dst = pair/nodes, pair%nodes
		if probe.Start += gap / (nodes * nodes); probe.Src != probe.Dst {
			probes = append(probes, probe)
		}
	}
	return probes
}

// bestRoutes is the percentage of packets sent that arrived by way of every node between their ends.
func bestRoutes() measure {
	return measure{func(r outcome.Run) float64 {
		var best int64
		for _, f := range r.Flows {
			for _, p := range f.Paths {
				if float64(len(p.Nodes)-1) == math.Abs(float64(f.Src-f.Dst)) {
					best += p.Packets
				}
			}
		}
		return 100 * float64(best) / float64(max(r.Sent, 1))
	}, 1}
}

func parmaGrid(quick bool) study {
	hops, mtm, parma := parmaRivals()
	s := study{
		scenario: "parma-grid", axis: "flow 2's kb/s", protocols: []protocol{hops, mtm, parma},
		points: []point{offering(1, 450), offering(1, 650)},
	}
	if !quick {
		s.points = append([]point{offering(1, 250)}, s.points...)
	}
	s.read = func(r results) ([]Claim, []Table) {
		change := func(from, to string, p protocol) Value {
			return Value{stats.Paired(r.at(to).values(systemKbps(), p), r.at(from).values(systemKbps(), p)), 0}
		}
		secondHops := measure{func(r outcome.Run) float64 { return r.Flows[1].MeanHops }, 2}
		return []Claim{
				claim("fig. 10", "Grid, flow 2 from 450 to 650 kb/s: rise in PARMA's throughput (kb/s)", above(0), change("450", "650", parma)),
				claim("fig. 10", "The same: fall in MTM's throughput (kb/s)", above(0), change("650", "450", mtm)),
				claim("fig. 10", "The same: fall in hop count's throughput (kb/s)", above(0), change("650", "450", hops)),
				claim("fig. 10", "Grid, flow 2 at 650 kb/s: PARMA's throughput over MTM's (kb/s)", above(0), r.at("650").excess(systemKbps(), parma, mtm)),
			}, []Table{
				r.table("Figure 10: throughput of both flows on the grid (kb/s)", systemKbps()),
				r.table("Flow 2's mean hops on the grid", secondHops),
			}
	}
	return s
}
