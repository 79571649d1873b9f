package radio

import (
	"slices"
	"time"

	"mcrd/internal/radio/nl80211"
)

const (
	// surveySlack allows for totals that are rounded to milliseconds.
	surveySlack = 2 * time.Millisecond
	// surveyLag allows for firmware that updates its totals in steps, and for a late reader.
	surveyLag = time.Second
	// surveySpacing is the shortest interval that is worth a sample, given the rounding.
	surveySpacing = 100 * time.Millisecond
)

// survey turns a driver's running totals into a load, leaving out what cannot be true.
type survey struct {
	window time.Duration

	last   nl80211.Optional[nl80211.Survey]
	lastAt time.Duration // when last was first seen
	// intervals are the believed ones that end within the window, oldest first.
	intervals []interval
	// expires is when the intervals stop being news, for want of a believed sample.
	expires  time.Duration
	polledAt time.Duration
}

type interval struct{ end, active, busy time.Duration }

// add takes the driver's totals. A sample that is dropped still becomes the base of the next, so a
// counter that was reset costs one interval.
func (s *survey) add(now time.Duration, sample nl80211.Survey) {
	if s.last.Known && now-s.polledAt < surveySpacing {
		return
	}
	previous, elapsed := s.last, now-s.lastAt
	s.polledAt = now
	if previous == nl80211.Some(sample) {
		s.doubt(now) // frozen
		return
	}
	s.last, s.lastAt = nl80211.Some(sample), now
	if !previous.Known || sample.Frequency != previous.Value.Frequency {
		s.intervals, s.expires = s.intervals[:0], now+s.window+idlePoll
		return
	}
	in := interval{end: now, active: sample.Active - previous.Value.Active, busy: sample.Busy - previous.Value.Busy}
	if !in.plausible(elapsed) {
		s.doubt(now)
		return
	}
	s.intervals = slices.DeleteFunc(s.intervals, func(old interval) bool { return old.end <= now-s.window })
	s.intervals = append(s.intervals, in)
	s.expires = now + s.window + idlePoll
}

// doubt cuts short the life of the load, which otherwise lasts across the polls of an idle Radio.
func (s *survey) doubt(now time.Duration) {
	s.expires = min(s.expires, now+s.window)
}

// plausible reports whether a radio can have counted this much in the time that elapsed.
func (in interval) plausible(elapsed time.Duration) bool {
	return in.active > 0 && in.active <= elapsed+surveyLag && in.busy >= 0 && in.busy <= in.active+surveySlack
}

// faulty reports whether the driver has had its time to give a sample worth believing, and has not.
func (s *survey) faulty(now time.Duration) bool { return now >= s.expires }

func (s *survey) load(now time.Duration) Load {
	if len(s.intervals) == 0 || s.faulty(now) {
		return Load{}
	}
	// The oldest interval may reach far back, after an idle spell. It counts only for the part of
	// the window that the newer ones leave.
	var active, busy float64
	for _, in := range slices.Backward(s.intervals) {
		part := min(float64(in.active), float64(s.window)-active)
		active += part
		busy += part * float64(in.busy) / float64(in.active)
	}
	return nl80211.Some(min(busy/active, 1))
}
