package reproduce

import (
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

func huJohnsonStudies(quick bool) []study { return []study{huJohnsonCBR(quick), huJohnsonTCP(quick)} }

// huJohnsonCBR takes the paper's steps in turn. Its authors did not simulate the last two
// variants, which show why the limit on requests does harm here.
func huJohnsonCBR(quick bool) study {
	plain := protocol{"DSR", "dsr", nil}
	salvaging := protocol{"salvaging limited", "dsr-hu-johnson", set("request_load_limit", "1", "request_queue_limit", "10000")}
	both := protocol{"requests too", "dsr-hu-johnson", set("retry_flag", "false")}
	flagged := protocol{"with the retry flag", "dsr-hu-johnson", nil}
	queueOnly := protocol{"requests by queue alone", "dsr-hu-johnson", set("retry_flag", "false", "request_load_limit", "1")}
	duration := "100s"
	if quick {
		duration = "40s"
	}
	return study{
		scenario: "hu-johnson", axis: "flows", protocols: []protocol{plain, salvaging, both, flagged, queueOnly},
		points: []point{{label: "26", changes: set("duration", duration)}},
		read: func(r results) ([]Claim, []Table) {
			delivery, control := deliveryPercent(), controlPackets()
			return []Claim{
					claim("§6.1", "DSR's delivery (%)", exactly(80, 0), r.mean(delivery, plain)),
					claim("§6.1", "delivery gained by limiting salvaging, 80% to 87.9% (points)", about(7.9), r.excess(delivery, salvaging, plain)),
					claim("§6.1", "latency saved by it (%)", about(75), r.percentUnder(delayMs(), salvaging, plain)),
					claim("§6.1", "overhead saved by it (%)", about(25), r.percentUnder(control, salvaging, plain)),
					claim("§6.2", "delivery gained by limiting requests too, to 90.4% (points)", about(2.5), r.excess(delivery, both, salvaging)),
					claim("§6.2", "further overhead saved by it (%)", about(32), r.percentUnder(control, both, salvaging)),
				}, []Table{
					r.table("Figure 2: delivery (%)", delivery),
					r.table("Figure 2: latency (ms)", delayMs()),
					r.table("Figure 2: control packets", control),
				}
		},
	}
}

func huJohnsonTCP(quick bool) study {
	unmarked := protocol{"without ECN", "dsr-hu-johnson", set("retry_flag", "false", "ecn", "false")}
	marked := protocol{"with ECN", "dsr-hu-johnson", set("retry_flag", "false")}
	duration := "60s"
	if quick {
		duration = "30s"
	}
	const at = "20"
	return study{
		scenario: "hu-johnson", axis: "TCP flows", protocols: []protocol{unmarked, marked},
		points: []point{{label: at, changes: set("duration", duration, "traffic.flows", at, "traffic.kind", "tcp")}},
		read: func(r results) ([]Claim, []Table) {
			return []Claim{
					claim("fig. 3", "TCP flows that gain by ECN, rank for rank (%)", above(50),
						ranksGained(r.runs[series{at, marked.name}], r.runs[series{at, unmarked.name}])),
					claim("§6.3", "total goodput lost to ECN (%)", above(0), r.percentUnder(goodputKbps(), marked, unmarked)),
				}, []Table{
					r.table("Figure 3: total goodput (kb/s)", goodputKbps()),
					r.table("Figure 3: Jain's fairness", measure{func(r outcome.Run) float64 { return r.Fairness }, 2}),
				}
		},
	}
}

// ranksGained sorts each run's flows by goodput, as figure 3 does, and returns the
// percentage of ranks at which a run of a is ahead of the same seed's of b.
func ranksGained(a, b []outcome.Run) Value {
	sorted := func(run outcome.Run) []float64 {
		goodputs := make([]float64, len(run.Flows))
		for i, f := range run.Flows {
			goodputs[i] = f.GoodputKbps
		}
		slices.Sort(goodputs)
		return goodputs
	}
	shares := make([]float64, len(a))
	for seed := range a {
		ours, theirs := sorted(a[seed]), sorted(b[seed])
		for rank := range ours {
			if ours[rank] > theirs[rank] {
				shares[seed] += 100 / float64(len(ours))
			}
		}
	}
	return Value{stats.Mean(shares), 0}
}
