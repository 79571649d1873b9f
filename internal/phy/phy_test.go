package phy

import (
	"math"
	"testing"
)

func TestSensitivityIsThatOfTheMostRobustModeThatIsFastEnough(t *testing.T) {
	for rate, want := range map[float64]int{1: -94, 5.5: -87, 6: -82, 9: -82, 11: -82, 12: -79, 48: -66, 54: -65} {
		if got := Sensitivity(rate); got != want {
			t.Errorf("%v Mb/s needs %d dBm, want %d", rate, got, want)
		}
	}
}

func TestHTAndVHTLinksCanFallBack(t *testing.T) {
	for _, rate := range []float64{6.5, 13, 39, 43.3, 65, 866.7} {
		if got := Sensitivity(rate); got != -82 {
			t.Errorf("a link at %v Mb/s works down to %d dBm, want -82", rate, got)
		}
	}
}

// The figures are from the tables of IEEE 802.11-2020 §19.5 and §21.5.
func TestRatesAreTheStandards(t *testing.T) {
	for _, c := range []struct {
		Config
		mcs  int
		rate float64 // 0 for a mode that does not exist
	}{
		{Config{HT, 20, 1, false}, 0, 6.5},
		{Config{HT, 20, 1, false}, 2, 19.5},
		{Config{HT, 20, 1, true}, 7, 72.2},
		{Config{HT, 40, 2, true}, 7, 300},
		{Config{HT, 40, 4, false}, 7, 540},
		{Config{HT, 20, 1, false}, 8, 0},
		{Config{HT, 80, 1, false}, 0, 0},
		{Config{VHT, 20, 1, false}, 9, 0},
		{Config{VHT, 20, 3, false}, 9, 260},
		{Config{VHT, 80, 2, true}, 9, 866.7},
		{Config{VHT, 80, 3, false}, 6, 0},
		{Config{VHT, 160, 3, false}, 9, 0},
		{Config{VHT, 160, 4, false}, 9, 3120},
		{Config{VHT, 80, 5, false}, 0, 0},
	} {
		if m, ok := c.Mode(c.mcs); math.Abs(m.Rate-c.rate) > 0.05 || ok != (c.rate > 0) {
			t.Errorf("%+v MCS %d: %v Mb/s (%v), want %v", c.Config, c.mcs, m.Rate, ok, c.rate)
		}
	}
}

func TestFasterModesNeedStrongerSignals(t *testing.T) {
	modes := Config{VHT, 80, 2, true}.Modes()
	for i, m := range modes[1:] {
		if m.Rate <= modes[i].Rate || m.Sensitivity <= modes[i].Sensitivity {
			t.Errorf("%+v follows %+v", m, modes[i])
		}
	}
	for signal, want := range map[int]float64{-95: 7.2, -82: 7.2, -67: 195, -48: 866.7, -20: 866.7} {
		if got := Fastest(modes, signal).Rate; math.Abs(got-want) > 0.05 {
			t.Errorf("%d dBm carries %v Mb/s, want %v", signal, got, want)
		}
	}
}
