package report

import (
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

// A group is the runs of one protocol at one sweep point, and their means.
type group struct {
	Protocol string                    `json:"protocol"`
	Point    outcome.Point             `json:"point,omitempty"`
	Seeds    int                       `json:"seeds"`
	Figures  map[string]stats.Estimate `json:"figures"`
	// Difference is this protocol less the Baseline, which is the first one at
	// the same point, over the seeds that both ran.
	Baseline   string                    `json:"baseline,omitempty"`
	Difference map[string]stats.Estimate `json:"difference,omitempty"`

	runs []*outcome.Run
}

// summarise groups the runs by point, and by protocol within a point, each in
// order of first appearance. A figure that no run of a group has is absent.
func summarise(runs []outcome.Run) []*group {
	var points [][]*group
	index := map[string]int{}
	for i := range runs {
		run := &runs[i]
		p, known := index[run.Point.String()]
		if !known {
			p = len(points)
			index[run.Point.String()] = p
			points = append(points, nil)
		}
		g := slices.IndexFunc(points[p], func(g *group) bool { return g.Protocol == run.Protocol })
		if g < 0 {
			g = len(points[p])
			points[p] = append(points[p], &group{Protocol: run.Protocol, Point: run.Point})
		}
		points[p][g].runs = append(points[p][g].runs, run)
	}
	groups := []*group{}
	for _, point := range points {
		for i, g := range point {
			g.estimate()
			if i > 0 {
				g.compare(point[0])
			}
		}
		groups = append(groups, point...)
	}
	return groups
}

func (g *group) estimate() {
	g.Seeds = len(g.runs)
	g.Figures = map[string]stats.Estimate{}
	for _, f := range figures() {
		var values []float64
		for _, run := range g.runs {
			if v, ok := f.of(run); ok {
				values = append(values, v)
			}
		}
		if len(values) > 0 {
			g.Figures[f.key] = stats.Mean(values)
		}
	}
}

func (g *group) compare(baseline *group) {
	bySeed := map[uint64]*outcome.Run{}
	for _, run := range baseline.runs {
		bySeed[run.Seed] = run
	}
	g.Baseline = baseline.Protocol
	g.Difference = map[string]stats.Estimate{}
	for _, f := range figures() {
		var ours, theirs []float64
		for _, run := range g.runs {
			other := bySeed[run.Seed]
			if other == nil {
				continue
			}
			a, okA := f.of(run)
			b, okB := f.of(other)
			if okA && okB {
				ours, theirs = append(ours, a), append(theirs, b)
			}
		}
		if len(ours) > 0 {
			g.Difference[f.key] = stats.Paired(ours, theirs)
		}
	}
}

// sweptKeys returns the keys that the sweep varied.
func sweptKeys(runs []outcome.Run) []string {
	keys := []string{}
	for i := range runs {
		for _, param := range runs[i].Point {
			if !slices.Contains(keys, param.Key) {
				keys = append(keys, param.Key)
			}
		}
	}
	return keys
}

// valuesAt returns the point's value for each key.
func valuesAt(point outcome.Point, keys []string) []string {
	values := make([]string, len(keys))
	for _, param := range point {
		values[slices.Index(keys, param.Key)] = param.Value
	}
	return values
}
