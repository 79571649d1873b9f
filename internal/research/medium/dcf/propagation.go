package dcf

import (
	"math"
	"math/rand/v2"
)

const (
	// crossover is where the ground's reflection starts to count, 4πh²/λ, for the radio
	// that ns-2 has made customary: 914 MHz, with antennas 1.5 m high.
	crossover = 4 * math.Pi * 1.5 * 1.5 / (3e8 / 914e6)
	// nearField is the distance within which a signal grows no stronger.
	nearField = 0.1
	// maxFade is the greatest boost by fading that is looked for. Rayleigh fading passes it
	// in one frame of 22,000.
	maxFade = 10
)

// gain is the power received at a distance, given as its square, relative to that at 1 m.
// Only ratios matter, because the ranges set the thresholds.
func (p Propagation) gain(squared float64) float64 {
	if p == TwoRay && squared > crossover*crossover {
		return crossover * crossover / (squared * squared)
	}
	return 1 / max(squared, nearField*nearField)
}

// distance is the inverse of gain, in metres.
func (p Propagation) distance(gain float64) float64 {
	if d := 1 / math.Sqrt(gain); p != TwoRay || d <= crossover {
		return d
	}
	return math.Sqrt(crossover / math.Sqrt(gain))
}

// draw gives a factor for a signal's power. Its mean is 1.
func (f Fading) draw(rng *rand.Rand, k float64) float32 {
	if f == Rayleigh {
		return float32(rng.ExpFloat64())
	}
	spread := math.Sqrt(0.5 / (k + 1))
	i := math.Sqrt(k/(k+1)) + float64(spread*rng.NormFloat64())
	q := spread * rng.NormFloat64()
	return float32(float64(i*i) + float64(q*q))
}
