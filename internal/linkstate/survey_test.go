package linkstate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

const poll = 500 * time.Millisecond

func near(got Load, want float64) bool { return got.Known && math.Abs(got.Value-want) <= 0.01*want }

// A surveyed radio has counted 10 s at a load of 0.3.
type surveyed struct {
	Survey
	now    time.Duration
	totals SurveyTotals
}

func newSurveyed() *surveyed {
	s := &surveyed{Survey: Survey{Window: 2 * time.Second}, totals: SurveyTotals{Frequency: 2412}}
	for range 20 {
		s.pass(poll, 0.3)
	}
	return s
}

// pass lets the radio count truly for a while, and polls it.
func (s *surveyed) pass(d time.Duration, load float64) {
	s.totals.Active += d
	s.totals.Busy += time.Duration(load * float64(d))
	s.sample(d)
}

func (s *surveyed) sample(after time.Duration) {
	s.now += after
	s.Add(s.now, s.totals)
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
		s.sample(poll)
		if got := s.Load(s.now); !near(got, 0.3) {
			t.Errorf("%s: the load became %v", name, got)
		}
		for range 4 {
			s.pass(poll, 0.8)
		}
		if got := s.Load(s.now); !near(got, 0.8) {
			t.Errorf("%s: a window later the load is %v, want 0.8", name, got)
		}
	}
}

func TestSurveyThatStaysFrozenIsUnknown(t *testing.T) {
	s := newSurveyed()
	for range 5 {
		s.sample(poll)
	}
	if got := s.Load(s.now); got.Known || !s.Faulty(s.now) {
		t.Errorf("the load is still %v", got)
	}
}

func TestSurveyForgetsTheOldChannel(t *testing.T) {
	s := newSurveyed()
	s.totals.Frequency = 2437
	if s.pass(poll, 0.9); s.Load(s.now).Known {
		t.Errorf("the load is still %v", s.Load(s.now))
	}
	if s.pass(poll, 0.8); !near(s.Load(s.now), 0.2) {
		t.Errorf("a quarter of a window at 0.8 gave %v, want 0.2", s.Load(s.now))
	}
}

func TestSurveyAcrossAnIdleSpell(t *testing.T) {
	s := newSurveyed()
	s.pass(MaxSurveyGap, 0.2)
	if got := s.Load(s.now + MaxSurveyGap); !near(got, 0.2) {
		t.Errorf("just before the next poll the load is %v, want 0.2", got)
	}
	if s.pass(time.Second, 1); !near(s.Load(s.now), 0.6) {
		t.Errorf("half a window at full load gave %v, want 0.6", s.Load(s.now))
	}
}

func TestSurveyStaysWithinBounds(t *testing.T) {
	s, random := newSurveyed(), rand.New(rand.NewPCG(1, 2))
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	const shortest = 50 * time.Millisecond
	for range 10_000 {
		s.totals.Active += upTo(time.Second) - 100*time.Millisecond
		s.totals.Busy += upTo(time.Second) - 100*time.Millisecond
		s.sample(shortest + upTo(poll))
		if got := s.Load(s.now).Value; !(got >= 0 && got <= 1) || len(s.intervals) > int(s.Window/shortest)+1 {
			t.Fatalf("a load of %v from %d intervals", got, len(s.intervals))
		}
	}
}
