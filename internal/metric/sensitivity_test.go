package metric

import "testing"

func TestSensitivityIsThatOfTheMostRobustModeThatIsFastEnough(t *testing.T) {
	for rate, want := range map[float64]int{1: -94, 5.5: -87, 6: -82, 9: -82, 11: -82, 12: -79, 13: -77, 48: -66, 54: -65, 866.7: -65} {
		if got := Sensitivity(rate); got != want {
			t.Errorf("%v Mb/s needs %d dBm, want %d", rate, got, want)
		}
	}
}
