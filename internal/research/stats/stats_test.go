package stats

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestCriticalValuesMatchThePublishedTable(t *testing.T) {
	for df, want := range map[int]float64{1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 9: 2.262, 30: 2.042, 120: 1.980, 10000: 1.960} {
		if got := critical95(df); math.Abs(got-want) > 0.0005 {
			t.Errorf("t with %d degrees of freedom = %v, want %v", df, got, want)
		}
	}
}

func TestMean(t *testing.T) {
	for _, c := range []struct {
		values []float64
		want   Estimate
	}{
		{nil, Estimate{}},
		{[]float64{7}, Estimate{N: 1, Mean: 7}},
		{[]float64{0.1, 0.1, 0.1}, Estimate{N: 3, Mean: 0.1}},
		{[]float64{1, 3}, Estimate{N: 2, Mean: 2, CI95: 12.706205}},
		{[]float64{1e9 + 1, 1e9 + 3}, Estimate{N: 2, Mean: 1e9 + 2, CI95: 12.706205}},
	} {
		if got := Mean(c.values); got != c.want {
			t.Errorf("Mean(%v) = %+v, want %+v", c.values, got, c.want)
		}
	}
}

func TestIntervalsCoverTheTrueMeanNineteenTimesInTwenty(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const trials = 10000
	covered := 0
	for range trials {
		values := make([]float64, 5)
		for i := range values {
			values[i] = 3 + 2*random.NormFloat64()
		}
		if e := Mean(values); e.Low() <= 3 && 3 <= e.High() {
			covered++
		}
	}
	if share := float64(covered) / trials; math.Abs(share-0.95) > 0.007 {
		t.Errorf("the intervals covered the mean in %v of trials", share)
	}
}

func TestPairingFindsWhatTheSeedsHide(t *testing.T) {
	a, b := []float64{11, 52, 91.5}, []float64{10, 51, 90}
	if Mean(a).Low() > Mean(b).High() {
		t.Fatal("the separate intervals should overlap")
	}
	if d := Paired(a, b); !d.Significant() || d.Mean <= 0 {
		t.Errorf("Paired = %+v, want a clear gain", d)
	}
	if Paired(a[:1], b[:1]).Significant() || Paired(a, a).Significant() {
		t.Error("one pair, or no difference, was called significant")
	}
}

func TestJain(t *testing.T) {
	for want, shares := range map[float64][]float64{1: {5, 5, 5}, 0.25: {8, 0, 0, 0}, 0.8: {1, 3}, 0: {0, 0}} {
		if got := Jain(shares); got != want {
			t.Errorf("Jain(%v) = %v, want %v", shares, got, want)
		}
	}
}
