package metric

import "math"

const (
	// leastIdle keeps a saturated relay's cost finite, so that paths through one still compare.
	leastIdle = 0.01
	// mostOwnCost caps what a flow's own frames may excuse on the shorter path:
	// a load of 20%. Beyond it they could hide real congestion.
	mostOwnCost = 0.22
)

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

func (m idleProduct) Traits() Traits {
	return Traits{
		// The relays are idle together less than half of the time.
		Congested: func(p Path, _ Cost) bool { return p.Cost > math.Ln2 },
		// The detour was measured before the flow began. The relays at both ends of the shorter path now hear about
		// as much of the flow as the source does. Without the slack, a detour that was found idle could never be matched.
		ReturnLimit: func(detour, own Cost) Cost { return detour + m.slack + min(max(2*own, 0), mostOwnCost) },
	}
}
