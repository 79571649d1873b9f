package linkstate

import (
	"math"
	"testing"
	"time"

	"mcrd/internal/driver"
	"mcrd/pkg/nav"
)

var neighbour = nav.MAC{2, 5: 2}

// A polled is a View whose driver's counters the test moves, half a second at a time.
type polled struct {
	*View
	now      time.Duration
	readings Readings
}

func newPolled(profile string) *polled {
	zero := Some[uint64](0)
	p := &polled{View: NewView(2 * time.Second), readings: Readings{Wireless: true, Modes: vht}}
	p.readings.Stations = []Station{{MAC: neighbour, Rate: Some(100.0), Received: zero, Sent: zero, SentBytes: zero, Failed: zero, Retries: zero}}
	if d, ok := driver.Named(profile); ok {
		p.readings.Driver = &d
	}
	p.gain(0, 0, 0)
	return p
}

// gain counts frames of 1,250 bytes, and returns the failures that the poll tells of.
func (p *polled) gain(sent, failed, retries uint64) int {
	s := &p.readings.Stations[0]
	s.Sent.Value, s.SentBytes.Value = s.Sent.Value+sent, s.SentBytes.Value+1250*sent
	s.Failed.Value, s.Retries.Value = s.Failed.Value+failed, s.Retries.Value+retries
	p.now += 500 * time.Millisecond
	return len(p.Poll(p.now, p.readings))
}

func (p *polled) report(failed, unasked bool) (news bool) {
	p.now += SuccessSpacing
	return p.Transmitted(p.now, &nav.Frame{Receiver: neighbour, Failed: failed}, unasked)
}

func TestAcknowledgementsCountOnceAFailureHasBeenShown(t *testing.T) {
	const acked, failed, asked, unasked = false, true, false, true
	for _, profile := range []string{"", "rtw88"} {
		p := newPolled(profile)
		for i, step := range []struct{ failed, unasked, news bool }{
			{failed, unasked, false}, // a driver that learns of no ACK calls every frame failed
			{acked, unasked, false},
			{failed, asked, true},
			{acked, unasked, false}, // as rtw88 says of a dead relay
			{failed, unasked, true},
			{acked, unasked, profile != "rtw88"}, // another program may have asked for that status
		} {
			if got := p.report(step.failed, step.unasked); got != step.news {
				t.Errorf("under %q, step %d: news is %v", profile, i, got)
			}
		}
	}
}

func TestProfileVouchesForFramesThatCannotBeRead(t *testing.T) {
	for profile, trusted := range map[string]bool{"ath10k": true, "mt76": false, "": false} {
		p := newPolled(profile)
		p.report(false, false)
		if p.report(true, false); p.report(false, false) != trusted {
			t.Errorf("under %q, want a success after an encrypted frame's failure to be news: %t", profile, trusted)
		}
	}
}

func TestUnusedLinkKeepsItsSignalsRate(t *testing.T) {
	for name, c := range map[string]struct {
		profile string
		rate    float64
	}{"counters of the whole interface": {"brcmfmac", 13}, "a rate that never moves": {"ath10k", 6}} {
		p := newPolled(c.profile)
		s := &p.readings.Stations[0]
		s.Rate, s.Signal = Some(c.rate), Some(-40)
		for range 10 {
			p.gain(100, 0, 0)
		}
		if got := p.Link(p.now, neighbour); got.Rate.Value < 866 {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestAnAggregateFailsAsOne(t *testing.T) {
	p := newPolled("")
	p.report(false, true)
	if !p.report(true, true) || p.Transmitted(p.now+10*time.Microsecond, &nav.Frame{Receiver: neighbour, Failed: true}, true) || !p.report(true, true) {
		t.Error("want news of the first packet of each failed aggregate")
	}
}

func TestSocketTellsOfFailuresThatNoMonitorDoes(t *testing.T) {
	p := newPolled("")
	if p.Requested(neighbour, false) || p.Requested(neighbour, true) || !p.Requested(neighbour, false) {
		t.Error("want only a failure, and only after a success")
	}
	if p.report(false, false); p.Requested(neighbour, false) {
		t.Error("a failure would be told twice")
	}
	if p.StopMonitor(); !p.Requested(neighbour, false) {
		t.Error("the socket did not take over from the monitor")
	}
}

func TestCountersTellOfARunOfFailures(t *testing.T) {
	for name, c := range map[string]struct {
		profile               string
		sent, failed, retries uint64
		want                  int
	}{
		"all lost":                 {"ath9k", 3, 3, 18, 3},
		"a queue full lost":        {"ath9k", 300, 300, 1800, mostCounted},
		"some lost":                {"ath9k", 100, 20, 300, 0},
		"retries among failures":   {"mt7915", 10, 30, 30, 0},
		"and real ones":            {"mt7915", 2, 14, 12, 2},
		"kept apart, as on 6.1":    {"mt7915", 2, 2, 12, 2},
		"another station's, maybe": {"brcmfmac", 3, 3, 0, 0},
	} {
		if got := newPolled(c.profile).gain(c.sent, c.failed, c.retries); got != c.want {
			t.Errorf("%s: got %d failures, want %d", name, got, c.want)
		}
	}
	p := newPolled("ath9k")
	if p.Requested(neighbour, true); p.gain(3, 3, 18) != 0 {
		t.Error("counters told of frames that a status already has")
	}
	if p.gain(100, 0, 50); p.Link(p.now, neighbour).Attempts != 1.5 {
		t.Errorf("50 retries of 100 frames gave %+v", p.Link(p.now, neighbour))
	}
}

func TestOwnAirtimeWithoutAMonitor(t *testing.T) {
	for name, c := range map[string]struct {
		surveyed bool
		want     float64
	}{"by the survey": {true, 2 * 0.3}, "by the counters": {false, 2 * (0.2 + 0.08)}} {
		p := newPolled("")
		for range 6 {
			totals := &p.readings.Survey
			*totals = Some(SurveyTotals{Active: p.now, Busy: p.now * 7 / 10, Sending: Optional[time.Duration]{p.now * 3 / 10, c.surveyed}})
			p.readings.Stations[0].Received.Value += 1000
			p.gain(1000, 0, 0)
		}
		channel := p.Channel(p.now, false)
		if got := channel.ForRouting(FromAuto); math.Abs(got.Busy-0.7) > 0.01 || math.Abs(got.Own-c.want) > 0.01 {
			t.Errorf("%s: got %+v, want %v of 0.7", name, got, c.want)
		}
	}
}

func TestMonitorOfOwnTrafficGivesNoLoad(t *testing.T) {
	for profile, known := range map[string]bool{"iwlwifi": false, "rtw88": true} {
		p := newPolled(profile)
		if p.StartMonitor(); p.Channel(p.now, false).Airtime.Known != known {
			t.Errorf("%s: got %+v", profile, p.Channel(p.now, false))
		}
	}
}

func TestQueueHasADelayAndAMarker(t *testing.T) {
	p := newPolled("")
	s := &p.readings.Stations[0]
	p.readings.CoDel, s.Backlog = true, Some(50)
	if p.gain(10, 0, 0); p.Channel(p.now, false).Drain < 9000 {
		t.Errorf("a flow that has just begun gave %+v, want the link's capacity", p.Channel(p.now, false))
	}
	p.gain(10, 0, 0)
	if c := p.Channel(p.now, false); c.Queue != Some(50) || c.Drain != 20 || !c.CoDel {
		t.Errorf("a standing queue gave %+v", c)
	}
	s.Expected = Some(5.0)
	if p.gain(10, 0, 0); p.Channel(p.now, false).CoDel {
		t.Error("marking is left to a CoDel that has ECN off")
	}
}
