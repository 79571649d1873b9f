package model

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func solve(t *testing.T, neighbours int, rate float64) Solution {
	t.Helper()
	s, err := Solve(Cell{neighbours, rate, PaperPayload})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestThePapersFigures(t *testing.T) {
	a, b := solve(t, 12, 7.5), solve(t, 9, 10)
	for _, c := range []struct {
		name              string
		got, want, within float64
	}{
		{"Ts", a.SuccessTime, 0.009444, 1e-9},
		{"capacity at 12 and 7.5", a.Capacity, 91.07, 0.005},
		{"capacity at 9 and 10", b.Capacity, 91.87, 0.005},
		{"R by the mean slot", a.Delivery, 0.9515, 0.00005},
		{"R by the plain slot", a.PlainSlotDelivery, 0.8812, 0.00005},
	} {
		if math.Abs(c.got-c.want) > c.within {
			t.Errorf("%s is %v, want %v", c.name, c.got, c.want)
		}
	}
}

func TestASenderAloneDeliversWhatTheChannelCarries(t *testing.T) {
	if s := solve(t, 1, 50); s.Delivery != 1 || s.Collision != 0 {
		t.Errorf("below capacity: %+v", s)
	}
	if s := solve(t, 1, 1000); math.Abs(s.Delivery*1000-s.Capacity) > 1e-9 {
		t.Errorf("above capacity: %+v", s)
	}
}

func TestEveryCellWithinTheLimitsHasASoundSolution(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	between := func(low, high float64) float64 { return low * math.Pow(high/low, rng.Float64()) }
	cells := []Cell{{1, minRate, 1}, {1, maxRate, 1}, {maxNeighbours, minRate, maxPayload}, {maxNeighbours, maxRate, maxPayload}}
	for range 300 {
		cells = append(cells, Cell{int(between(1, maxNeighbours)), between(minRate, maxRate), int(between(1, maxPayload))})
	}
	for _, c := range cells {
		s, err := Solve(c)
		if err != nil {
			t.Fatal(err)
		}
		if next := c.at(s.Attempt).nextAttempt(); !(math.Abs(next/s.Attempt-1) < 1e-9) {
			t.Errorf("%+v: τ = %v gives %v", c, s.Attempt, next)
		}
		if !(s.Delivery >= 0 && s.Delivery <= 1 && s.Collision >= 0 && s.Collision <= 1 && s.Capacity > 0 && s.ServiceTime > 0) {
			t.Errorf("%+v: %+v", c, s)
		}
	}
}

func TestDeliveryNeverRisesWithLoad(t *testing.T) {
	for neighbours := 1; neighbours < 30; neighbours += 3 {
		for rate := 0.5; rate < 200; rate *= 1.5 {
			here := solve(t, neighbours, rate).Delivery + 1e-9
			if solve(t, neighbours+3, rate).Delivery > here || solve(t, neighbours, rate*1.5).Delivery > here {
				t.Errorf("delivery rises past %d neighbours at %g packets/s", neighbours, rate)
			}
		}
	}
}

func TestTheWindowBound(t *testing.T) {
	// At 0.99 the load cannot be 4% too high, so one tail is gone.
	for busy, want := range map[float64]int64{0.1: 85536, 0.5: 9499, 0.9: 1080, 0.99: 171} {
		if got, err := (Accuracy{busy, PaperTolerance, PaperRisk}).Slots(); got != want || err != nil {
			t.Errorf("at %v: %d slots, %v; want %d", busy, got, err, want)
		}
	}
}

func TestMeaninglessInputIsNamed(t *testing.T) {
	check := func(err error, want string) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %s", err, want)
		}
	}
	for c, want := range map[Cell]string{
		{0, 1, 1}: "neighbours", {maxNeighbours + 1, 1, 1}: "neighbours", {1, 1, 0}: "payload",
		{1, 0, 1}: "rate", {1, math.NaN(), 1}: "rate", {1, math.Inf(1), 1}: "rate",
	} {
		_, err := Solve(c)
		check(err, want)
	}
	for a, want := range map[Accuracy]string{
		{1, 0.1, 0.1}: "busy", {0.5, math.NaN(), 0.1}: "tolerance", {0.5, 0.1, 0}: "risk", {1e-300, 0.1, 0.1}: "more than",
	} {
		_, err := a.Slots()
		check(err, want)
	}
}
