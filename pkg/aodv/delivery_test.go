package aodv

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestDeliveryFollowsTheShareOfBroadcastsHeard(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var d delivery
	var number uint8
	for _, ratio := range []float64{0.9, 0.3, 1, 0.6} {
		const settling, counted = 300, 3000
		var sum float64
		for i := range settling + counted {
			if number++; random.Float64() < ratio {
				d.count(stamp{form: onBroadcast, broadcasts: number}, 0, 0)
			}
			if i >= settling {
				sum += d.in()
			}
		}
		if mean := sum / counted; math.Abs(mean-ratio) > 0.04 {
			t.Errorf("a link that delivers %v was measured at %.2f", ratio, mean)
		}
	}
}

func TestDeliveryIsNotMisled(t *testing.T) {
	for name, c := range map[string]struct {
		numbers    []uint8
		collisions float64
		least      float64
	}{
		"by a number that wraps":     {[]uint8{254, 255, 0, 1}, 0, 1},
		"by a message overtaken":     {[]uint8{1, 2, 4, 3, 5}, 0, 1},
		"by a duplicate":             {[]uint8{1, 2, 2, 3}, 0, 1},
		"by an absence or a restart": {[]uint8{1, 2, 3, 100, 101}, 0, 0.9},
		"by collisions":              {[]uint8{1, 3, 5, 7, 9, 11}, 0.5, 1},
	} {
		var d delivery
		for _, number := range c.numbers {
			d.count(stamp{form: onBroadcast, broadcasts: number}, 0, c.collisions)
		}
		if d.in() < c.least || d.in() > 1 {
			t.Errorf("%s: the delivery is %.2f, want at least %v", name, d.in(), c.least)
		}
	}
}

func TestLikelyRun(t *testing.T) {
	for loss, want := range map[float64]int{0: 0, 0.00009: 0, 0.02: 2, 0.5: 13, 1: longestRun} {
		if got := likelyRun(loss); got != want {
			t.Errorf("at a loss of %v, %d in a row are likely, want %d", loss, got, want)
		}
	}
}
