package reproduce

import (
	"mcrd/internal/sim/outcome"
	"mcrd/internal/stats"
)

// percentOver is by how much a's figure exceeds b's on the same seeds, in percent of b's mean.
// The interval is that of the difference alone.
func (r results) percentOver(m measure, point string, a, b protocol) Value {
	return r.scaledExcess(m, point, a, b, b)
}

// percentUnder is by how much a's figure falls short of b's, in the same way.
func (r results) percentUnder(m measure, point string, a, b protocol) Value {
	return r.scaledExcess(m, point, b, a, b)
}

func (r results) scaledExcess(m measure, point string, a, b, base protocol) Value {
	whole := stats.Mean(r.values(m, point, base)).Mean
	if whole == 0 {
		return Value{decimals: 1}
	}
	return r.excess(measure{func(run outcome.Run) float64 { return 100 * m.of(run) / whole }, 1}, point, a, b)
}
