package linkstate

import (
	"math"
	"testing"
	"time"

	"mcrd/internal/phy"
)

var vht = phy.Config{Format: phy.VHT, Width: 80, Streams: 2, ShortGuard: true}.Modes()

// practised is the history of a link that has had ten frames in each of the last 30 tenths of a second.
func practised(signal int) (h TxHistory, now time.Duration) {
	for range 30 {
		now += 100 * time.Millisecond
		h.Use(now, 10, Some(signal))
	}
	return h, now
}

func TestRateIsTheBestThatIsKnown(t *testing.T) {
	var at12 TxHistory
	at12.Add(1, 12)
	at12.Add(1, 0) // a report without a rate keeps the last
	used, now := practised(-72)
	signal, peering := Some(-72), Some[uint64](3)
	for name, tt := range map[string]struct {
		driver Station
		sent   TxHistory
		later  time.Duration
		want   Optional[float64]
	}{
		"nothing":                 {},
		"the driver's":            {Station{Rate: Some(300.0), Signal: signal}, at12, 0, Some(300.0)},
		"transmit status":         {Station{Signal: signal}, at12, 0, Some(12.0)},
		"the signal":              {Station{Signal: signal}, TxHistory{}, 0, Some(24.0)},
		"a signal below all":      {Station{Signal: Some(-90)}, TxHistory{}, 0, Some(6.0)},
		"only peering frames":     {Station{Rate: Some(1.0), Signal: signal, Sent: peering}, TxHistory{}, 0, Some(24.0)},
		"and there is no signal":  {Station{Rate: Some(1.0), Sent: peering}, TxHistory{}, 0, Some(1.0)},
		"slow in spite of it":     {Station{Rate: Some(9.0), Signal: signal, Sent: peering}, used, time.Minute, Some(9.0)},
		"the signal has risen":    {Station{Rate: Some(9.0), Signal: Some(-60), Sent: peering}, used, time.Minute, Some(54.0)},
		"but the link is in use":  {Station{Rate: Some(9.0), Signal: Some(-60), Sent: peering}, used, 0, Some(9.0)},
		"it has long gone unused": {Station{Rate: Some(9.0), Signal: signal, Sent: peering}, used, time.Hour, Some(24.0)},
	} {
		if got := tt.sent.Link(now+tt.later, tt.driver, nil); got.Rate != tt.want || got.Throughput != 0 {
			t.Errorf("%s: got %+v, want a rate of %v and no throughput", name, got, tt.want)
		}
	}
}

func TestThroughputIsThatOfFullAggregates(t *testing.T) {
	used, now := practised(-40)
	used.Add(0, 866.7)
	retrying := used
	retrying.average(2, attemptsMemory)
	fast := Station{Rate: Some(866.7), Signal: Some(-40), Sent: Some[uint64](300)}
	with := func(expected float64, backlog int) Station {
		s := fast
		s.Expected, s.Backlog = Some(expected), Some(backlog)
		return s
	}
	for name, tt := range map[string]struct {
		driver Station
		sent   TxHistory
		want   float64
	}{
		"by the rate":                        {fast, used, 575},
		"unused, by the signal":              {Station{Rate: Some(6.0), Signal: Some(-40), Sent: Some[uint64](0), Expected: Some(4.0)}, TxHistory{}, 575},
		"expected under a backlog":           {with(300, 100), used, 300},
		"expected of single packets":         {with(25, 0), used, 286},
		"never above what the retries leave": {with(300, 0), retrying, 575.0 / 2},
		"never above what the rate does":     {with(300, 0), used, 575},
	} {
		if got := tt.sent.Link(now, tt.driver, vht); math.Abs(got.Throughput-tt.want) > 1 || got.Sensitivity != -82 {
			t.Errorf("%s: got %+v, want %v Mb/s", name, got, tt.want)
		}
	}
}

func TestOneUnluckyFrameMovesTheAttemptsLittle(t *testing.T) {
	var h TxHistory
	if h.Add(9, 0); h.Link(0, Station{}, nil).Attempts != 1.5 {
		t.Errorf("one frame of 9 attempts gave %+v, want 1.5", h)
	}
	for range 100 {
		h.Add(3, 0)
	}
	if got := h.Link(0, Station{}, nil).Attempts; !near(Some(got), 3) {
		t.Errorf("100 frames of 3 attempts gave %v", got)
	}
}
