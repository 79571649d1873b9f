package motion

import (
	"math"
	"testing"
	"time"
)

func TestTrack(t *testing.T) {
	const s = time.Second
	track := Fixed(Point{10, 0})
	if track.Moves() {
		t.Error("a fixed track moves")
	}
	if arrival := track.SetDest(2*s, Point{110, 0}, 10); arrival != 12*s {
		t.Errorf("arrival at %v, want 12s", arrival)
	}
	track.SetDest(7*s, Point{60, 40}, 20) // turns off half way
	track.SetDest(20*s, Point{60, 0}, 1)
	track.SetDest(30*s, Point{}, 0) // stops
	track.Jump(40*s, Point{500, 500})
	for at, want := range map[time.Duration]Point{
		0: {10, 0}, 2 * s: {10, 0}, 3 * s: {20, 0}, 7 * s: {60, 0}, 8 * s: {60, 20}, 15 * s: {60, 40},
		25 * s: {60, 35}, 40*s - 1: {60, 30}, 40 * s: {500, 500}, time.Hour: {500, 500},
	} {
		if got := track.At(at); got.Distance(want) > 1e-9 {
			t.Errorf("at %v: %v, want %v", at, got, want)
		}
	}
	if top := track.TopSpeed(); !track.Moves() || math.Abs(top-20) > 1e-9 {
		t.Errorf("top speed %v, want 20", top)
	}
}

func TestCrawlDoesNotOverflow(t *testing.T) {
	var track Track
	arrival := track.SetDest(0, Point{X: 1000}, 1e-12)
	if x := track.At(1000 * time.Second).X; arrival <= 0 || math.Abs(x-1e-9) > 1e-15 {
		t.Errorf("arrival at %v; after 1000 s at %v m", arrival, x)
	}
}
