package radio

import (
	"math/rand/v2"
	"testing"
	"time"

	"mcrd/internal/radio/nl80211"
)

// A surveyed radio has counted 10 s at a load of 0.3.
type surveyed struct {
	survey
	now    time.Duration
	totals nl80211.Survey
}

func newSurveyed() *surveyed {
	s := &surveyed{survey: survey{window: 2 * time.Second}, totals: nl80211.Survey{Frequency: 2412}}
	for range 20 {
		s.pass(busyPoll, 0.3)
	}
	return s
}

// pass lets the radio count truly for a while, and polls it.
func (s *surveyed) pass(d time.Duration, load float64) {
	s.totals.Active += d
	s.totals.Busy += time.Duration(load * float64(d))
	s.poll(d)
}

func (s *surveyed) poll(after time.Duration) {
	s.now += after
	s.add(s.now, s.totals)
}

// freifunk-gluon/gluon#3786, openwrt/mt76#1135
func TestImpossibleSurveySamplesAreDropped(t *testing.T) {
	const ms = time.Millisecond
	for name, step := range map[string]struct{ active, busy time.Duration }{
		"frozen":           {0, 0},
		"active frozen":    {0, 100 * ms},
		"reset":            {-10_000 * ms, -3000 * ms},
		"busy goes back":   {500 * ms, -ms},
		"busy over active": {500 * ms, 600 * ms},
		"both jump":        {time.Hour, time.Hour},
	} {
		s := newSurveyed()
		s.totals.Active += step.active
		s.totals.Busy += step.busy
		s.poll(busyPoll)
		if got := s.load(s.now); !near(got, 0.3) {
			t.Errorf("%s: the load became %v", name, got)
		}
		for range 4 {
			s.pass(busyPoll, 0.8)
		}
		if got := s.load(s.now); !near(got, 0.8) {
			t.Errorf("%s: a window later the load is %v, want 0.8", name, got)
		}
	}
}

func TestSurveyThatStaysFrozenIsUnknown(t *testing.T) {
	s := newSurveyed()
	for range 5 {
		s.poll(busyPoll)
	}
	if got := s.load(s.now); got.Known || !s.faulty(s.now) {
		t.Errorf("the load is still %v", got)
	}
}

func TestSurveyForgetsTheOldChannel(t *testing.T) {
	s := newSurveyed()
	s.totals.Frequency = 2437
	if s.pass(busyPoll, 0.9); s.load(s.now).Known {
		t.Errorf("the load is still %v", s.load(s.now))
	}
	if s.pass(busyPoll, 0.9); !near(s.load(s.now), 0.9) {
		t.Errorf("the load is %v, want 0.9", s.load(s.now))
	}
}

func TestSurveyAcrossAnIdleSpell(t *testing.T) {
	s := newSurveyed()
	s.pass(idlePoll, 0.2)
	if got := s.load(s.now + idlePoll); !near(got, 0.2) {
		t.Errorf("just before the next poll the load is %v, want 0.2", got)
	}
	if s.pass(time.Second, 1); !near(s.load(s.now), 0.6) {
		t.Errorf("half a window at full load gave %v, want 0.6", s.load(s.now))
	}
}

func TestSurveyStaysWithinBounds(t *testing.T) {
	s, random := newSurveyed(), rand.New(rand.NewPCG(1, 2))
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	for range 10_000 {
		s.totals.Active += upTo(time.Second) - 100*time.Millisecond
		s.totals.Busy += upTo(time.Second) - 100*time.Millisecond
		s.poll(upTo(busyPoll))
		if got := s.load(s.now).Value; !(got >= 0 && got <= 1) || len(s.intervals) > int(s.window/surveySpacing) {
			t.Fatalf("a load of %v from %d intervals", got, len(s.intervals))
		}
	}
}
