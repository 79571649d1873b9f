package reproduce

import (
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

// results are a study's runs at some of its points, which count with equal weight.
type results struct {
	study

	runs map[series][]outcome.Run // in order of seed
}

type series struct{ point, protocol string }

// at narrows the results to the points with the given labels.
func (r results) at(labels ...string) results {
	r.points = nil
	for _, label := range labels {
		r.points = append(r.points, point{label: label})
	}
	return r
}

// values returns each seed's mean over the points. Seeds, not points, are what was sampled, so
// an interval speaks of these scenarios and of no others.
func (r results) values(m measure, p protocol) []float64 {
	var means []float64
	for _, at := range r.points {
		runs, ok := r.runs[series{at.label, p.name}]
		if !ok {
			panic("reproduce: " + r.scenario + " did not run " + p.name + " at " + at.label)
		}
		if means == nil {
			means = make([]float64, len(runs))
		}
		for seed, run := range runs {
			means[seed] += m.of(run) / float64(len(r.points))
		}
	}
	return means
}

func (r results) mean(m measure, p protocol) Value {
	return Value{stats.Mean(r.values(m, p)), m.decimals}
}

// excess is by how much a's figure exceeds b's on the same seeds.
func (r results) excess(m measure, a, b protocol) Value {
	return Value{stats.Paired(r.values(m, a), r.values(m, b)), m.decimals}
}

// percentOver is that excess in percent of b's mean.
func (r results) percentOver(m measure, a, b protocol) Value {
	return r.excess(m, a, b).percentOf(r.mean(m, b))
}

// percentUnder is by how much a's figure falls short of b's, in the same way.
func (r results) percentUnder(m measure, a, b protocol) Value {
	return r.excess(m, b, a).percentOf(r.mean(m, b))
}

// percentOf restates a difference as a share of a whole. The interval is that of the difference alone.
func (v Value) percentOf(whole Value) Value {
	if whole.Mean == 0 {
		return Value{decimals: 1}
	}
	v.Mean, v.CI95, v.decimals = 100*v.Mean/whole.Mean, 100*v.CI95/whole.Mean, 1
	return v
}

// table sets the protocols side by side at each point.
func (r results) table(title string, m measure) Table {
	t := Table{Title: title, Axis: r.axis}
	for _, p := range r.protocols {
		t.Columns = append(t.Columns, p.name)
	}
	for _, at := range r.points {
		row := Row{Label: at.label}
		for _, p := range r.protocols {
			row.Values = append(row.Values, r.at(at.label).mean(m, p))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
