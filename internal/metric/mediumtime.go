package metric

import "cmp"

// assumedRate stands for the rate of a link that has none, in Mb/s. On such links alone the metric counts hops.
const assumedRate = 6

// mediumTime is MTM: the time in milliseconds that one packet takes on all the path's links.
type mediumTime struct {
	bits   float64
	margin float64
}

func newMediumTime(t Tuning) Metric { return mediumTime{8 * float64(t.PacketSize), t.Margin} }

func (m mediumTime) sending(s Step) float64 { return m.bits / cmp.Or(s.Rate, assumedRate) / 1000 }

func (m mediumTime) Extend(c Cost, s Step) Cost { return c + Cost(m.sending(s)) }

func (m mediumTime) Better(a, b Path) bool {
	return cheaperBy(Cost(m.margin)*min(a.Cost, b.Cost), a, b)
}

func (mediumTime) Traits() Traits { return Traits{WeighsLinks: true, IgnoresLoad: true} }
