package dcf

import (
	"math"
	"slices"
	"time"

	"mcrd/internal/research/medium/motion"
)

const (
	// drift is the share of the range that the fastest node covers between two snapshots.
	drift = 0.01
	// The bounds of the time between snapshots. The upper one is for nodes that jump.
	minStep, maxStep = time.Millisecond, 250 * time.Millisecond
)

// A link is a radio that a signal reaches, and how strongly.
type link struct {
	to   int32
	gain float32
}

func hasLink(links []link, to int) bool {
	return slices.ContainsFunc(links, func(l link) bool { return int(l.to) == to })
}

// A reach is the radios around one sender.
type reach struct {
	near, far []link // those that can decode a preamble, and those that only sense it
	version   uint64 // of the layout that it was worked out for
}

func (r *reach) clear() { r.near, r.far = r.near[:0], r.far[:0] }

func (r *reach) add(l link, hears, senses float32) {
	if l.gain >= hears {
		r.near = append(r.near, l)
	} else if l.gain >= senses {
		r.far = append(r.far, l)
	}
}

// A layout knows who reaches whom. It works from snapshots of all positions, taken when
// first needed in each step of time, and works out a sender's reach once in each.
// On a map it has neighbours, and no positions.
type layout struct {
	law             Propagation
	hears, faintest float32
	radius          float64 // at which a signal is faintest

	neighbours [][]neighbour // by station, in order

	tracks []motion.Track
	movers []int
	absent []bool

	step, expires time.Duration
	version       uint64
	places        []motion.Point
	grid          grid
	reaches       []reach
}

func newLayout(tracks []motion.Track, cfg Config, hears, faintest float32) layout {
	const rounding = 1.001
	n := len(tracks)
	l := layout{
		law: cfg.Propagation, hears: hears, faintest: faintest,
		radius: rounding * cfg.Propagation.distance(float64(faintest)),
		tracks: tracks, absent: make([]bool, n), places: make([]motion.Point, n), reaches: make([]reach, n),
	}
	step := maxStep.Seconds()
	for i, t := range tracks {
		l.places[i] = t.At(0)
		if t.Moves() {
			l.movers = append(l.movers, i)
			step = min(step, drift*cfg.Range/t.TopSpeed())
		}
	}
	l.step = max(time.Duration(step*float64(time.Second)), minStep)
	return l
}

func (l *layout) setAbsent(id int, absent bool) {
	l.absent[id] = absent
	l.version++
}

// snapshot takes the positions in the middle of the step that holds now.
func (l *layout) snapshot(now time.Duration) {
	start := now - now%l.step
	for _, i := range l.movers {
		l.places[i] = l.tracks[i].At(start + l.step/2)
	}
	l.grid.fill(l.places, l.radius)
	l.version++
	if l.expires = start + l.step; len(l.movers) == 0 {
		l.expires = math.MaxInt64
	}
}

func (l *layout) update(now time.Duration) {
	if now >= l.expires {
		l.snapshot(now)
	}
}

func (l *layout) gain(now time.Duration, a, b int) float32 {
	if l.onMap() {
		return l.neighbour(a, int32(b)).gain
	}
	l.update(now)
	return l.between(l.places[a], l.places[b])
}

func (l *layout) between(p, q motion.Point) float32 {
	dx, dy := p.X-q.X, p.Y-q.Y
	// The conversions forbid fused multiplication, which rounds differently.
	return float32(l.law.gain(float64(dx*dx) + float64(dy*dy)))
}

// around returns the reach of a station.
func (l *layout) around(now time.Duration, id int) *reach {
	l.update(now)
	r := &l.reaches[id]
	switch {
	case r.version == l.version:
	case l.onMap():
		l.findNeighbours(r, id)
	default:
		l.find(r, l.places[id], id)
	}
	return r
}

// find fills r with the stations around p, other than self.
func (l *layout) find(r *reach, p motion.Point, self int) {
	r.clear()
	r.version = l.version
	for ids := range l.grid.near(p) {
		for _, id := range ids {
			if int(id) != self && !l.absent[id] {
				r.add(link{id, l.between(p, l.places[id])}, l.hears, l.faintest)
			}
		}
	}
}
