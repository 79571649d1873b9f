package linkstate

import (
	"slices"
	"time"
)

// MaxSurveyGap is the longest time between samples across which a [Survey] keeps its load.
const MaxSurveyGap = 5 * time.Second

const (
	// surveySlack allows for totals that are rounded to milliseconds.
	surveySlack = 2 * time.Millisecond
	// surveyLag allows for firmware that updates its totals in steps, and for a late reader.
	surveyLag = time.Second
)

// A Survey turns running totals of busy time into a load, leaving out what cannot be true.
// As for a [Meter], the time before the first sample counts as idle.
type Survey struct {
	// Window is the time over which load is averaged. It must be set before the first sample.
	Window time.Duration

	last   Optional[SurveyTotals]
	lastAt time.Duration // when last was first seen
	// intervals are the believed ones that end within the window, oldest first.
	intervals []interval
	load      Load
	// expires is when the load stops being news, for want of a believed sample.
	expires time.Duration
}

type interval struct{ end, active, busy time.Duration }

// Add takes a sample. One that is dropped still becomes the base of the next, so a counter that
// was reset costs one interval.
func (s *Survey) Add(now time.Duration, sample SurveyTotals) {
	previous, elapsed := s.last, now-s.lastAt
	if previous == Some(sample) {
		s.doubt(now) // frozen
		return
	}
	s.last, s.lastAt = Some(sample), now
	in := interval{end: now, active: sample.Active - previous.Value.Active, busy: sample.Busy - previous.Value.Busy}
	switch {
	case !previous.Known || sample.Frequency != previous.Value.Frequency:
		s.intervals, s.load = append(s.intervals[:0], interval{end: now, active: s.Window}), Load{}
	case in.plausible(elapsed):
		s.intervals = append(slices.DeleteFunc(s.intervals, func(old interval) bool { return old.end <= now-s.Window }), in)
		s.load = Some(s.mean())
	default:
		s.doubt(now)
		return
	}
	s.expires = now + s.Window + MaxSurveyGap
}

// doubt cuts short the life of the load, which otherwise lasts until the next sample is overdue.
func (s *Survey) doubt(now time.Duration) { s.expires = min(s.expires, now+s.Window) }

// plausible reports whether a radio can have counted this much in the time that elapsed.
func (in interval) plausible(elapsed time.Duration) bool {
	return in.active > 0 && in.active <= elapsed+surveyLag && in.busy >= 0 && in.busy <= in.active+surveySlack
}

// mean is the busy share of the intervals. The oldest may reach far back, and counts only for the
// part of the window that the newer ones leave.
func (s *Survey) mean() float64 {
	var active time.Duration
	var busy float64
	for _, in := range slices.Backward(s.intervals) {
		part := min(in.active, s.Window-active)
		active += part
		busy += float64(in.busy) * (float64(part) / float64(in.active))
	}
	return min(busy/float64(active), 1)
}

// Faulty reports whether the driver has had its time to give a sample worth believing, and has not.
func (s *Survey) Faulty(now time.Duration) bool { return now >= s.expires }

// Load returns the load as of the last sample that was believed.
func (s *Survey) Load(now time.Duration) Load {
	if s.Faulty(now) {
		return Load{}
	}
	return s.load
}
