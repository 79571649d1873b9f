package stats

import "math"

// critical95 returns the t for which P(|T| < t) = 0.95 with df degrees of
// freedom. It is rounded to six decimals, so that the last bits of a platform's
// sine and cosine do not reach a result.
func critical95(df int) float64 {
	low, high := 0.0, math.Pi/2
	for range 48 {
		if theta := (low + high) / 2; within(theta, df) < 0.95 {
			low = theta
		} else {
			high = theta
		}
	}
	return math.Round(math.Sqrt(float64(df))*math.Tan(low)*1e6) / 1e6
}

// within returns P(|T| < √df · tan θ). For whole degrees of freedom that is a
// finite series in cos θ.
func within(theta float64, df int) float64 {
	sin, cos := math.Sincos(theta)
	odd := df%2 == 1
	sum, term := 0.0, 1.0
	if odd {
		term = cos
	}
	for power := df % 2; power <= df-2; power += 2 {
		sum += term
		term *= cos * cos * float64(power+1) / float64(power+2)
	}
	if odd {
		return (theta + sin*sum) * 2 / math.Pi
	}
	return sin * sum
}
