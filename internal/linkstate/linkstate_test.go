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

func TestRateIsTheBestThatIsKnown(t *testing.T) {
	var at12 TxHistory
	at12.Add(1, 12)
	at12.Add(1, 0) // a report without a rate keeps the last
	signal, none := Some(-72), Some[uint64](0)
	for name, tt := range map[string]struct {
		driver Station
		sent   TxHistory
		want   Optional[float64]
	}{
		"nothing":                {Station{}, TxHistory{}, Optional[float64]{}},
		"the driver's":           {Station{Rate: Some(300.0), Signal: signal}, at12, Some(300.0)},
		"transmit status":        {Station{Signal: signal}, at12, Some(12.0)},
		"the signal":             {Station{Signal: signal}, TxHistory{}, Some(24.0)},
		"a signal below all":     {Station{Signal: Some(-90)}, TxHistory{}, Some(6.0)},
		"rate control is unused": {Station{Rate: Some(1.0), Signal: signal, Sent: none}, TxHistory{}, Some(24.0)},
		"and there is no signal": {Station{Rate: Some(1.0), Sent: none}, TxHistory{}, Some(1.0)},
	} {
		if got := NewLink(tt.driver, tt.sent).Rate; got != tt.want {
			t.Errorf("%s: got %v, want %v", name, got, tt.want)
		}
	}
}

func TestOneUnluckyFrameMovesTheAttemptsLittle(t *testing.T) {
	var h TxHistory
	if h.Add(9, 0); NewLink(Station{}, h).Attempts != 1.5 {
		t.Errorf("one frame of 9 attempts gave %+v, want 1.5", h)
	}
	for range 100 {
		h.Add(3, 0)
	}
	if got := NewLink(Station{}, h).Attempts; !near(Some(got), 3) {
		t.Errorf("100 frames of 3 attempts gave %v", got)
	}
}
