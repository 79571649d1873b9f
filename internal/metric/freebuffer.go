package metric

// boundless is a free buffer that no relay limits. Costs up to it are exact.
const boundless = 1 << 16

// freeBuffer is DCAR's metric: the smallest free buffer among the relays, Qmin. The cost
// is what that lacks of boundless.
type freeBuffer struct{ enough, margin Cost }

func newFreeBuffer(t Tuning) Metric { return freeBuffer{Cost(t.FreeEnough), Cost(t.FreeMargin)} }

func (freeBuffer) Extend(c Cost, s Step) Cost {
	if s.Last || s.QueueLimit == 0 {
		return c
	}
	return max(c, Cost(boundless-max(s.QueueLimit-s.Queue, 0)))
}

// Better leaves it to the hop count when both paths are above Tmax, or within Tdiff of each other.
func (f freeBuffer) Better(a, b Path) bool {
	freeA, freeB := boundless-a.Cost, boundless-b.Cost
	if gap := max(freeA-freeB, freeB-freeA); min(freeA, freeB) > f.enough || gap < f.margin || gap == 0 {
		return a.Hops < b.Hops
	}
	return freeA > freeB
}

func (freeBuffer) Traits() Traits { return Traits{OneRing: true, IgnoresLoad: true} }
