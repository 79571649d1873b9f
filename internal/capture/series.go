package capture

import (
	"time"

	"mcrd/pkg/nav"
)

const (
	// MaxPoints bounds a series whose interval the caller chose.
	MaxPoints = 100_000
	// autoPoints bounds a series that chooses its own.
	autoPoints   = 600
	autoInterval = 100 * time.Millisecond
)

// A Point is the load in one interval of a capture.
type Point struct {
	Start  time.Duration // since the radio's first frame
	Length time.Duration
	nav.Load
}

// A series sums busy time in equal intervals, which it widens to stay within its limit.
type series struct {
	interval time.Duration
	limit    int
	bins     []bin
	end      time.Duration // of the last bin
}

type bin struct{ nav, airtime time.Duration }

func newSeries(interval time.Duration) series {
	limit := MaxPoints
	if interval <= 0 {
		interval, limit = autoInterval, autoPoints
	}
	return series{interval: interval, limit: limit, bins: make([]bin, 1), end: interval}
}

// extend adds bins until the last one holds a moment that is past the end.
func (s *series) extend(to time.Duration) {
	for to/s.interval >= time.Duration(s.limit) {
		s.widen()
	}
	n := int(to/s.interval) + 1
	s.bins = append(s.bins, make([]bin, n-len(s.bins))...)
	s.end = time.Duration(n) * s.interval
}

// add counts busy time in the last bin.
func (s *series) add(busy bin) { s.bins[len(s.bins)-1].add(busy) }

func (b *bin) add(other bin) {
	b.nav += other.nav
	b.airtime += other.airtime
}

// widen merges bins, by a factor that keeps the interval a round one.
func (s *series) widen() {
	var factor int
	switch s.interval {
	case 100 * time.Millisecond, time.Second, time.Minute:
		factor = 5
	case 10 * time.Second, 10 * time.Minute:
		factor = 3
	default:
		factor = 2
	}
	for i := 1; i < len(s.bins); i++ {
		merged := s.bins[i]
		s.bins[i] = bin{}
		s.bins[i/factor].add(merged)
	}
	s.bins = s.bins[:(len(s.bins)+factor-1)/factor]
	s.interval *= time.Duration(factor)
}

// points ends the series at end. A last interval of less than half the length joins
// the one before it, since a sliver that holds one frame would read as a peak.
func (s *series) points(end time.Duration) []Point {
	n := len(s.bins)
	if n > 1 && end-time.Duration(n-1)*s.interval < s.interval/2 {
		s.bins[n-2].add(s.bins[n-1])
		n--
	}
	points := make([]Point, n)
	var carried bin // a frame's time is filed where it arrived, and can overflow into the next bin
	for i := range points {
		p := &points[i]
		p.Start, p.Length = time.Duration(i)*s.interval, s.interval
		if i == n-1 {
			p.Length = end - p.Start
		}
		carried.add(s.bins[i])
		p.NAV, p.Airtime = take(&carried.nav, p.Length), take(&carried.airtime, p.Length)
	}
	return points
}

// take removes from busy as much as fits in length, and returns the share that it fills.
func take(busy *time.Duration, length time.Duration) float64 {
	if *busy <= 0 || length <= 0 {
		return 0
	}
	taken := min(*busy, length)
	*busy -= taken
	return float64(taken) / float64(length)
}
