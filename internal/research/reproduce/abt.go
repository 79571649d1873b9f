package reproduce

import (
	"fmt"

	"mcrd/internal/research/sim/outcome"
)

func abtStudies(quick bool) []study {
	duration := "300s" // a third of the paper's
	if quick {
		duration = "60s"
	}
	return []study{
		abtPaths("abt-chain", "One flow", duration, abtRow{static: 977, aodv: 822, unavailable: 3.5}),
		abtPaths("abt-cross", "Two flows", duration, abtRow{static: 384, aodv: 417, unavailable: 42.2}),
		abtRandom(duration),
	}
}

// An abtRow is one half of Table I: kb/s for each flow, and the percentage of time without a path.
type abtRow struct{ static, aodv, unavailable float64 }

func breakCount() measure {
	return measure{func(r outcome.Run) float64 { return float64(r.Breaks) }, 1}
}

// unavailablePercent is judged in place of availability, of which a quarter either way would allow anything.
func unavailablePercent() measure {
	return measure{func(r outcome.Run) float64 { return 100 * (1 - r.Availability) }, 1}
}

func abtPaths(scenario, name, duration string, paper abtRow) study {
	static, aodv := protocol{"static", "static", nil}, protocol{"AODV", "aodv", nil}
	s := study{
		scenario: scenario, axis: "packets/s", points: []point{{label: "200", changes: set("duration", duration), flows: jitterStarts}},
		protocols: []protocol{static, aodv, {"ABT+DWS", "abt", nil}},
	}
	s.read = func(r results) ([]Claim, []Table) {
		each := measure{func(r outcome.Run) float64 { return r.GoodputKbps / float64(len(r.Flows)) }, 0}
		order := claim("table I", name+": static routes' throughput over AODV's (kb/s)", about(paper.static-paper.aodv), r.excess(each, static, aodv))
		if paper.aodv > paper.static {
			order = claim("table I", name+": AODV's throughput over static routes' (kb/s)", about(paper.aodv-paper.static), r.excess(each, aodv, static))
		}
		return []Claim{
			claim("table I", name+": a flow's throughput on static routes (kb/s)", near(paper.static), r.mean(each, static)),
			claim("table I", name+": a flow's throughput under AODV (kb/s)", near(paper.aodv), r.mean(each, aodv)),
			order,
			claim("table I", name+": AODV's time without a path (%)", near(paper.unavailable), r.mean(unavailablePercent(), aodv)),
		}, []Table{r.table(name+": a flow's throughput (kb/s)", each), r.table(name+": breaks", breakCount())}
	}
	return s
}

func abtRandom(duration string) study {
	aodv := protocol{"AODV", "aodv", nil}
	one, two := protocol{"BT 1", "aodv", set("break_threshold", "1")}, protocol{"BT 2", "aodv", set("break_threshold", "2")}
	alone, both := protocol{"ABT", "abt", set("dws", "false")}, protocol{"ABT+DWS", "abt", nil}
	s := study{scenario: "abt-random", axis: "packets/s in all", protocols: []protocol{aodv, one, two, alone, both}}
	// The captions give the rates as sums over the flows, and the text as each station's. The last point is 75 read that way.
	const flows = 5
	for _, total := range []int{75, 200, 75 * flows} {
		changes := set("traffic.rate", fmt.Sprint(total/flows), "duration", duration)
		s.points = append(s.points, point{label: fmt.Sprint(total), changes: changes})
	}
	s.read = func(r results) ([]Claim, []Table) {
		threshold := measure{func(r outcome.Run) float64 { return r.BreakThreshold }, 2}
		var claims []Claim
		for _, at := range r.points {
			claims = append(claims, claim("table II", at.label+" packets/s: ABT+DWS's mean threshold", near(0.8), r.at(at.label).mean(threshold, both)))
		}
		under := func(source, load, what string, m measure, rivals ...protocol) {
			for _, p := range rivals {
				text := fmt.Sprintf("%s packets/s: ABT+DWS's %s under %s's", load, what, p.name)
				claims = append(claims, claim(source, text, above(0), r.at(load).excess(m, p, both)))
			}
		}
		for _, at := range r.points[1:] { // the lightest load breaks next to nothing
			under("fig. 4", at.label, "breaks", breakCount(), aodv, two, alone)
			under("fig. 5", at.label, "time without a path (points)", unavailablePercent(), aodv, two)
			under("fig. 6", at.label, "control packets", controlPackets(), aodv, two)
		}
		return claims, []Table{
			r.table("Figure 4: breaks among 50 nodes", breakCount()),
			r.table("Figure 6: control packets among 50 nodes", controlPackets()),
			r.table("Delivery among 50 nodes (%)", deliveryPercent()),
		}
	}
	return s
}
