package model

import (
	"fmt"
	"math"
	"time"
)

// The accuracy that section 5.1 asks of a measured load.
const (
	PaperTolerance = 0.04
	PaperRisk      = 1e-3
)

// Slot is the length of the slots that [Accuracy.Slots] counts.
const Slot = time.Duration(slotTime * float64(time.Second))

// maxSlots is about 230 days.
const maxSlots = 1e12

// An Accuracy asks that a measured load be within a share Tolerance of the true one, Busy,
// except with probability Risk.
type Accuracy struct {
	Busy, Tolerance, Risk float64
}

// Slots returns the fewest slots for which the bound of eq. 24 gives that accuracy.
// The bound takes slots to be independent.
func (a Accuracy) Slots() (int64, error) {
	for _, v := range []struct {
		name  string
		value float64
	}{{"busy", a.Busy}, {"tolerance", a.Tolerance}, {"risk", a.Risk}} {
		if !(v.value > 0 && v.value < 1) {
			return 0, fmt.Errorf("%s must be above 0 and below 1, not %g", v.name, v.value)
		}
	}
	over, under := deviationRate(a.Busy*(1+a.Tolerance), a.Busy), deviationRate(a.Busy*(1-a.Tolerance), a.Busy)
	enough := func(n int64) bool { return math.Exp(-float64(n)*over)+math.Exp(-float64(n)*under) <= a.Risk }

	low, high := int64(0), int64(maxSlots)
	if !enough(high) {
		return 0, fmt.Errorf("busy %g is too low to measure to a tolerance of %g: that takes more than %g slots", a.Busy, a.Tolerance, maxSlots)
	}
	for high-low > 1 {
		if mid := (low + high) / 2; enough(mid) {
			high = mid
		} else {
			low = mid
		}
	}
	return high, nil
}

// deviationRate is eq. 25: how fast the chance of seeing a share x of busy slots falls with their number.
func deviationRate(x, mean float64) float64 {
	switch {
	case x > 1:
		return math.Inf(1)
	case x == 1:
		return -math.Log(mean)
	}
	return x*math.Log1p((x-mean)/mean) + (1-x)*math.Log1p((mean-x)/(1-mean))
}
