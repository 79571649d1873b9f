package dcf

import (
	"math/rand/v2"
	"time"
)

// The constants are those of Linux's minstrel_ht.
const (
	statisticsInterval = 50 * time.Millisecond
	sampleInterval     = 20 * time.Millisecond
	// newsWeight is that of one interval in a moving average.
	newsWeight = 0.25
	// A mode that delivers under leastChance is of no use, and one that delivers over mostChance is no better for it.
	leastChance, mostChance = 0.1, 0.9
	// Throughput is reckoned for packets of typicalSize bytes, with accessTime for each transmission.
	typicalSize = 1200
	accessTime  = 180 * time.Microsecond
	// sampleSpacing is how many transmissions follow a sample that failed before the next.
	sampleSpacing = 10
)

// A minstrel is the rate control of one link. It starts from the slowest mode, tries faster ones
// now and then, and uses the one whose deliveries have promised the most throughput.
type minstrel struct {
	modes []*mode
	stats []modeStats
	best  int

	// The mean of subframes in a transmission, and the counts toward the next.
	subframes             float64
	packets, transmission int

	updateAt, sampleAt time.Duration
	untilSample        int  // transmissions
	jump               bool // the next sample is of any faster mode, and not the next
}

type modeStats struct {
	sent, arrived int // in this interval
	chance        float64
	known         bool
}

func newMinstrel(modes []*mode) *minstrel {
	return &minstrel{modes: modes, stats: make([]modeStats, len(modes)), subframes: 1, untilSample: 1}
}

// choose returns the mode of a transmission that so many have failed before, and whether it is a sample.
// A packet's last attempt is at the slowest.
func (r *minstrel) choose(now time.Duration, failures int, last bool, rng *rand.Rand) (in *mode, sample bool) {
	if now >= r.updateAt {
		r.update()
		r.updateAt = now + statisticsInterval
	}
	faster := len(r.modes) - 1 - r.best
	if failures > 0 || last || faster == 0 || r.untilSample > 0 || now < r.sampleAt {
		chain := [...]int{r.best, r.best, r.best - 1, r.best - 2, r.best / 2, 0}
		if last {
			failures = len(chain)
		}
		return r.modes[max(chain[min(failures, len(chain)-1)], 0)], false
	}
	step := 1
	if r.jump = !r.jump; r.jump {
		step += rng.IntN(faster)
	}
	r.sampleAt = now + sampleInterval
	return r.modes[r.best+step], true
}

// learn takes the outcome of a transmission.
func (r *minstrel) learn(in *mode, sent, arrived int) {
	s := &r.stats[in.index]
	s.sent, s.arrived = s.sent+sent, s.arrived+arrived
	r.packets, r.transmission, r.untilSample = r.packets+sent, r.transmission+1, r.untilSample-1
	if in.index > r.best && arrived == 0 {
		r.untilSample = sampleSpacing
	}
}

func (r *minstrel) update() {
	if r.transmission == 0 {
		return
	}
	r.subframes += float64(newsWeight * (float64(r.packets)/float64(r.transmission) - r.subframes))
	r.packets, r.transmission = 0, 0
	for i := range r.stats {
		if s := &r.stats[i]; s.sent > 0 {
			news := float64(s.arrived) / float64(s.sent)
			if s.known {
				news = s.chance + float64(newsWeight*(news-s.chance))
			}
			*s = modeStats{chance: news, known: true}
		}
	}
	r.best = 0
	for i := range r.modes {
		if r.throughput(i) > r.throughput(r.best) {
			r.best = i
		}
	}
}

// throughput is what a mode promises, in Mb/s.
func (r *minstrel) throughput(i int) float64 {
	chance := r.stats[i].chance
	if chance < leastChance {
		return 0
	}
	const bits = 8 * typicalSize
	return min(chance, mostChance) * bits / (bits/r.modes[i].Rate + float64(accessTime/time.Microsecond)/r.subframes)
}
