package linkstate

import (
	"testing"
	"time"

	"mcrd/pkg/nav"
)

func TestChoiceOfSource(t *testing.T) {
	all := Channel{NAV: Some(0.2), Airtime: Some(0.5), Survey: Some(0.4)}
	reservations := Channel{NAV: Some(0.2), Airtime: Some(0.5), ReservationsOnly: true}
	surveyed := reservations
	surveyed.Survey = Some(0.4)
	for name, tt := range map[string]struct {
		channel Channel
		pinned  Source
		want    Load
		source  Source
	}{
		"nothing":                 {Channel{}, FromAuto, Load{}, ""},
		"the monitor sees most":   {all, FromAuto, Some(0.5), FromAirtime},
		"the survey sees most":    {surveyed, FromAuto, Some(0.4), FromSurvey},
		"only reservations":       {reservations, FromAuto, Some(0.2), FromNAV},
		"an idle survey alone":    {Channel{Survey: Some(0.0)}, FromAuto, Some(0.0), FromSurvey},
		"pinned":                  {all, FromNAV, Some(0.2), FromNAV},
		"pinned to what it lacks": {Channel{Survey: Some(0.4)}, FromAirtime, Load{}, ""},
	} {
		if got, source := tt.channel.Busy(tt.pinned); got != tt.want || source != tt.source {
			t.Errorf("%s: got %v from %q, want %v from %q", name, got, source, tt.want, tt.source)
		}
	}
}

func TestOwnLoadIsByTheMeasureInUse(t *testing.T) {
	const ms = time.Millisecond
	self, other := nav.MAC{2, 5: 1}, nav.MAC{2, 5: 2}
	m := NewMeter(self, Metering{Window: time.Second, Own: true})
	m.Observe(100*ms, &nav.Frame{Kind: nav.CTS, Receiver: self, Duration: 10 * ms})
	m.Observe(200*ms, &nav.Frame{Kind: nav.CTS, Receiver: other, Duration: 20 * ms})
	m.Observe(300*ms, &nav.Frame{Kind: nav.Data, Receiver: self, Transmitter: other, Airtime: 5 * ms})
	c := m.Channel(500 * ms)
	for source, want := range map[Source]struct{ busy, own float64 }{FromNAV: {0.030, 0.010}, FromAirtime: {0.035, 0.015}} {
		if got := c.ForRouting(source); !near(Some(got.Busy), want.busy) || !near(Some(got.Own), want.own) {
			t.Errorf("by %s got %+v, want %+v", source, got, want)
		}
	}
}
