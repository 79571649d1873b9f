package reproduce

import "mcrd/internal/research/sim/outcome"

func dcarStudies(quick bool) []study {
	dsr, dlar, dcar := protocol{"DSR", "dsr", nil}, protocol{"DLAR", "dsr-dlar", nil}, protocol{"DCAR", "dsr-dcar", nil}
	duration := "80s"
	if quick {
		duration = "40s"
	}
	s := study{scenario: "dcar", axis: "packets/s", protocols: []protocol{dsr, dlar, dcar}}
	for _, rate := range []string{"5", "15"} {
		s.points = append(s.points, point{label: rate, changes: set("duration", duration, "traffic.rate", rate)})
	}
	overflows := measure{func(r outcome.Run) float64 { return float64(r.Drops[outcome.QueueFull]) }, 0}
	overhead := measure{func(r outcome.Run) float64 { return float64(r.ControlPackets) / float64(max(r.Delivered, 1)) }, 2}
	s.read = func(r results) ([]Claim, []Table) {
		var claims []Claim
		for _, p := range s.points {
			at, rate := r.at(p.label), p.label+" packets/s: "
			claims = append(claims,
				claim("fig. 4", rate+"DCAR's delivery over DLAR's (%)", about(10), at.percentOver(deliveryPercent(), dcar, dlar)),
				claim("fig. 5", rate+"DCAR's delay under DLAR's (%)", about(10), at.percentUnder(delayMs(), dcar, dlar)),
				claim("fig. 3", rate+"DCAR's queue drops under DLAR's", above(0), at.excess(overflows, dlar, dcar)),
				claim("fig. 3", rate+"DCAR's queue drops under DSR's", above(0), at.excess(overflows, dsr, dcar)),
				claim("fig. 6", rate+"DCAR's control packets per delivery over DSR's", above(0), at.excess(overhead, dcar, dsr)),
			)
		}
		return claims, []Table{
			r.table("Figure 3: packets dropped by full queues", overflows),
			r.table("Figure 4: delivery (%)", deliveryPercent()),
			r.table("Figure 5: delay (ms)", delayMs()),
			r.table("Figure 6: control packets per packet delivered", overhead),
		}
	}
	return []study{s}
}
