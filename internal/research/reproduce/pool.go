package reproduce

import "mcrd/internal/research/stats"

// A pool is some points of a study, taken together with equal weight.
type pool struct {
	results

	labels []string
}

// A choice names the protocol to read at each point.
type choice func(point string) protocol

func always(p protocol) choice { return func(string) protocol { return p } }

// perSeed returns each seed's mean over the points. Seeds, not points, are what was sampled, so
// an interval speaks of these scenarios and of no others.
func (p pool) perSeed(m measure, c choice) []float64 {
	var means []float64
	for _, at := range p.labels {
		values := p.values(m, at, c(at))
		if means == nil {
			means = make([]float64, len(values))
		}
		for i, v := range values {
			means[i] += v / float64(len(p.labels))
		}
	}
	return means
}

func (p pool) level(m measure, c choice) Value { return Value{stats.Mean(p.perSeed(m, c)), m.decimals} }

// lead is by how much a's figure exceeds b's on the same seeds.
func (p pool) lead(m measure, a, b choice) Value {
	return Value{stats.Paired(p.perSeed(m, a), p.perSeed(m, b)), m.decimals}
}
