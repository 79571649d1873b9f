package metric

import "cmp"

// The weights were tuned on generated scenarios; see docs/measurements.md.
const (
	// exchangeOverhead is what a frame costs beside its payload, in milliseconds.
	exchangeOverhead = 0.3
	// A link within safeMargin decibels of the weakest usable signal is likely to lose frames, or to
	// break soon. Its cost rises by up to edgeWeight times.
	safeMargin = 3.0
	edgeWeight = 2.0
	// The cube of a relay's load counts by loadWeight, and each packet in its queue by queueWeight. A relay
	// that is half busy must cost clearly more than two further hops, or a few retries on them hide the gain.
	loadWeight  = 54.0
	queueWeight = 0.1
	// fullLoad is where a channel counts as saturated. Differences beyond it are noise, and
	// chasing them only makes paths longer.
	fullLoad = 0.65
	// A path whose mean hop costs unevenPath times its first counts as congested.
	unevenPath = 1.3
)

// airtime predicts a path's delay in milliseconds. Each link costs the time of its attempts
// at one packet. Each relay adds its wait for others' traffic and for its own queue.
type airtime struct{ mediumTime }

func newAirtime(t Tuning) Metric { return airtime{mediumTime{8 * float64(t.PacketSize), t.Margin}} }

func (a airtime) Extend(c Cost, s Step) Cost {
	exchange, queue := a.sending(s)+exchangeOverhead, float64(s.Queue)
	if s.Throughput > 0 { // packets share their exchanges, and must queue to do so
		exchange, queue = a.bits/s.Throughput/1000, queue/Aggregate
	}
	edge := min(max(1-cmp.Or(s.Margin, safeMargin)/safeMargin, 0), 1.5)
	cost := exchange * max(s.Attempts, 1) * (1 + edgeWeight*edge*edge)
	if !s.Last {
		load := min(s.Foreign, fullLoad)
		cost += exchange * (loadWeight*load*load*load + queueWeight*queue)
	}
	return c + Cost(cost)
}

func (airtime) Traits() Traits {
	return Traits{
		WeighsLinks: true, Relaxes: true, OneRing: true, ReadsOwn: true,
		Congested: func(p Path, firstHop Cost) bool { return p.Cost > unevenPath*Cost(p.Hops)*firstHop },
	}
}
