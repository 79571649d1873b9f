package metric

// queueSum is DLAR's metric: the packets that wait at all the relays.
type queueSum struct{}

func newQueueSum(Tuning) Metric { return queueSum{} }

func (queueSum) Extend(c Cost, s Step) Cost {
	if s.Last {
		return c
	}
	return c + Cost(s.Queue)
}

func (queueSum) Better(a, b Path) bool { return cheaperBy(0, a, b) }

func (queueSum) Traits() Traits { return Traits{IgnoresLoad: true} }
