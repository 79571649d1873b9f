package motion

import (
	"math"
	"slices"
	"sort"
	"time"
)

// horizon is where a leg is cut that would take longer than a Duration can hold.
const horizon = 100 * 365 * 24 * time.Hour

// A Point is a place on the plane.
type Point struct{ X, Y float64 }

// Distance is the length of the straight line to q.
func (p Point) Distance(q Point) float64 { return math.Hypot(p.X-q.X, p.Y-q.Y) }

// toward is the point that lies the given share of the way to q. The conversions forbid
// fused multiplication, whose rounding would differ between processors.
func (p Point) toward(q Point, share float64) Point {
	return Point{p.X + float64((q.X-p.X)*share), p.Y + float64((q.Y-p.Y)*share)}
}

// A Track is a path of straight legs, each at a steady speed. The zero value stays at the
// origin. Reading changes nothing, so concurrent runs may share a Track.
//
//nolint:recvcheck // reading works on values, such as the result of Fixed
type Track struct {
	start Point
	turns []turn // in order of time
}

type turn struct {
	at    time.Duration
	place Point
}

// Fixed returns a track that stays at p until legs are added.
func Fixed(p Point) Track { return Track{start: p} }

// At returns the position at a time.
func (t Track) At(at time.Duration) Point {
	i := t.after(at)
	switch i {
	case 0:
		return t.start
	case len(t.turns):
		return t.turns[i-1].place
	}
	from, to := t.turns[i-1], t.turns[i]
	return from.place.toward(to.place, float64(at-from.at)/float64(to.at-from.at))
}

// after is the index of the first turn later than at.
func (t Track) after(at time.Duration) int {
	return sort.Search(len(t.turns), func(i int) bool { return t.turns[i].at > at })
}

// SetDest is ns-2's setdest: from the given time the node heads for dest at speed (m/s) and
// stops there, in place of whatever it was to do from then on. A speed of 0 stops it where
// it is. SetDest returns the time of arrival. Copies made before the call must not be used.
func (t *Track) SetDest(at time.Duration, dest Point, speed float64) time.Duration {
	here := t.cut(at)
	if speed <= 0 || here == dest {
		return at
	}
	seconds := here.Distance(dest) / speed
	if seconds > horizon.Seconds() {
		dest, seconds = here.toward(dest, horizon.Seconds()/seconds), horizon.Seconds()
	}
	arrival := at + time.Duration(seconds*float64(time.Second))
	t.turns = append(t.turns, turn{arrival, dest})
	return arrival
}

// Jump puts the node at p at the given time, and leaves it there.
func (t *Track) Jump(at time.Duration, p Point) {
	t.cut(at)
	t.turns = append(t.turns, turn{at, p})
}

// cut ends the track at a time, and returns the position then.
func (t *Track) cut(at time.Duration) Point {
	here := t.At(at)
	t.turns = append(t.turns[:t.after(at)], turn{at, here})
	return here
}

// Moves reports whether the node ever leaves its first position.
func (t Track) Moves() bool {
	return slices.ContainsFunc(t.turns, func(u turn) bool { return u.place != t.start })
}

// TopSpeed is the speed of the fastest leg in m/s. Jumps do not count.
func (t Track) TopSpeed() float64 {
	top := 0.0
	for i := 1; i < len(t.turns); i++ {
		if from, to := t.turns[i-1], t.turns[i]; to.at > from.at {
			top = max(top, from.place.Distance(to.place)/(to.at-from.at).Seconds())
		}
	}
	return top
}
