package metric

// hopCount is plain AODV's metric. It has no cost beside the length of the path.
type hopCount struct{}

func newHopCount(Tuning) Metric { return hopCount{} }

func (hopCount) Extend(c Cost, _ Step) Cost { return c }

func (hopCount) Better(a, b Path) bool { return a.Hops < b.Hops }

func (hopCount) Traits() Traits { return Traits{Costless: true, IgnoresLoad: true} }
