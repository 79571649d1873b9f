package metric

// activity is LBAR's metric (Hsu and Feng, eq. 1): over the relays, the number of active
// paths through each and through its neighbours. It counts paths, whatever their rates.
type activity struct{}

func newActivity(Tuning) Metric { return activity{} }

func (activity) Extend(c Cost, s Step) Cost {
	if s.Last {
		return c
	}
	return c + Cost(s.Paths)
}

func (activity) Better(a, b Path) bool { return cheaperBy(0, a, b) }

func (activity) Traits() Traits { return Traits{CountsPaths: true, IgnoresLoad: true} }
