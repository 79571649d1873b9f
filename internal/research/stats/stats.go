package stats

import "math"

// An Estimate is the mean of N values, with its 95% confidence interval.
type Estimate struct {
	N    int     `json:"n"`
	Mean float64 `json:"mean"`
	// CI95 is half the width of the interval, by Student's t. Fewer than two
	// values give no interval, and it is then zero.
	CI95 float64 `json:"ci95"`
}

// Mean estimates the mean of the population that the values were drawn from.
func Mean(values []float64) Estimate {
	e := Estimate{N: len(values)}
	// Welford's update is exact for equal values, where sum/n is not.
	var squares float64
	for i, v := range values {
		before := v - e.Mean
		e.Mean += before / float64(i+1)
		squares += float64(before * (v - e.Mean)) // unfused, so that every CPU agrees
	}
	if e.N > 1 {
		n := float64(e.N)
		e.CI95 = critical95(e.N-1) * math.Sqrt(squares/(n-1)/n)
	}
	return e
}

// Paired estimates the mean of a[i] - b[i]. For two protocols on the same seeds
// this takes out the variance that the seeds cause in both. The slices must be
// of one length.
func Paired(a, b []float64) Estimate {
	if len(a) != len(b) {
		panic("stats: paired samples differ in length")
	}
	differences := make([]float64, len(a))
	for i := range a {
		differences[i] = a[i] - b[i]
	}
	return Mean(differences)
}

// Low returns the lower end of the interval.
func (e Estimate) Low() float64 { return e.Mean - e.CI95 }

// High returns the upper end of the interval.
func (e Estimate) High() float64 { return e.Mean + e.CI95 }

// Significant reports whether there is an interval and zero lies outside it.
func (e Estimate) Significant() bool { return e.N > 1 && math.Abs(e.Mean) > e.CI95 }

// Jain returns Jain's fairness index, (Σx)² / (n Σx²): 1 for equal shares, 1/n
// when one takes all, and 0 when there was nothing to share.
func Jain(shares []float64) float64 {
	var sum, squares float64
	for _, x := range shares {
		sum += x
		squares += float64(x * x)
	}
	if squares == 0 {
		return 0
	}
	return min(sum*sum/(float64(len(shares))*squares), 1)
}
