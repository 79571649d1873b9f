package metric

import "math"

// leastIdle keeps a saturated relay's cost finite, so that paths through one still compare.
const leastIdle = 0.01

// idleProduct is MCR's channel-free probability (Hsu and Feng, eq. 8): the product of
// the relays' idle probabilities. The cost is its negative logarithm, which adds up
// along the path and keeps its precision on a long one.
type idleProduct struct{ slack Cost }

func newIdleProduct(t Tuning) Metric { return idleProduct{Cost(math.Log1p(t.Margin))} }

func (idleProduct) Extend(c Cost, s Step) Cost {
	if s.Last {
		return c // every path has the same two ends
	}
	return c - Cost(math.Log(max(1-s.Busy, leastIdle)))
}

func (m idleProduct) Better(a, b Path) bool { return cheaperBy(m.slack, a, b) }
