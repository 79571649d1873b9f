package scenario

import (
	"math/rand/v2"
	"slices"
	"time"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/topology"
)

// A layout places the nodes: on given tracks, on a map, or else at random.
type layout struct {
	count  int
	tracks []motion.Track

	mesh     func(seed uint64) *topology.Map
	unlinked bool // no link of the map works in both directions

	area               motion.Point // the corner opposite the origin
	reach              float64      // if not 0, links of this length must join all nodes at the start
	minSpeed, maxSpeed float64
	pause              time.Duration
}

// legs estimates, from above, how many legs all nodes travel. The mean distance between
// two points of a rectangle is at least a third of its longer side.
func (l layout) legs(duration time.Duration) float64 {
	leg := max(l.area.X, l.area.Y)/3/l.maxSpeed + l.pause.Seconds()
	return float64(l.count) * duration.Seconds() / leg
}

func (l layout) draw(seed uint64, duration time.Duration) []motion.Track {
	if l.tracks != nil {
		return slices.Clone(l.tracks)
	}
	if l.mesh != nil {
		return slices.Repeat([]motion.Track{motion.Fixed(motion.Point{})}, l.count)
	}
	tracks := make([]motion.Track, l.count)
	for i, p := range l.place(stream(seed, placing, 0)) {
		tracks[i] = motion.Fixed(p)
		if l.maxSpeed > 0 {
			l.randomWaypoint(&tracks[i], stream(seed, moving, i), duration)
		}
	}
	return tracks
}

func (l layout) anywhere(r *rand.Rand) motion.Point {
	return motion.Point{X: r.Float64() * l.area.X, Y: r.Float64() * l.area.Y}
}

// between draws evenly from a range. The conversion forbids a fused multiplication,
// whose rounding would differ between processors.
func between(r *rand.Rand, low, high float64) float64 { return low + float64(r.Float64()*(high-low)) }

// randomWaypoint is the random waypoint model. As in ns-2's setdest, it starts with a pause.
func (l layout) randomWaypoint(t *motion.Track, r *rand.Rand, duration time.Duration) {
	for at := l.pause; at < duration; at += l.pause {
		at = t.SetDest(at, l.anywhere(r), between(r, l.minSpeed, l.maxSpeed))
	}
}

func (l layout) place(r *rand.Rand) []motion.Point {
	points := make([]motion.Point, l.count)
	for i := range points {
		points[i] = l.anywhere(r)
	}
	if l.reach > 0 {
		l.connect(points, r)
	}
	return points
}

// connect moves each node outside the largest connected group to within reach of it.
// Drawing whole layouts until one is connected would never end in a sparse field.
func (l layout) connect(points []motion.Point, r *rand.Rand) {
	group := l.largestGroup(points)
	member := make([]bool, len(points))
	for _, i := range group {
		member[i] = true
	}
	for i := range points {
		if !member[i] {
			points[i] = l.near(points[group[r.IntN(len(group))]], r)
			group = append(group, i)
		}
	}
}

// near draws a point of the area within reach of p.
func (l layout) near(p motion.Point, r *rand.Rand) motion.Point {
	for {
		q := motion.Point{
			X: between(r, max(0, p.X-l.reach), min(l.area.X, p.X+l.reach)),
			Y: between(r, max(0, p.Y-l.reach), min(l.area.Y, p.Y+l.reach)),
		}
		if squared(p, q) < l.reach*l.reach {
			return q
		}
	}
}

func (l layout) largestGroup(points []motion.Point) []int {
	var largest []int
	seen := make([]bool, len(points))
	for first := range points {
		if seen[first] {
			continue
		}
		seen[first] = true
		group := []int{first}
		for next := 0; next < len(group); next++ {
			for i, p := range points {
				if !seen[i] && squared(p, points[group[next]]) < l.reach*l.reach {
					seen[i], group = true, append(group, i)
				}
			}
		}
		if len(group) > len(largest) {
			largest = group
		}
	}
	return largest
}

// squared is the square of a distance, with no fused multiplication.
func squared(p, q motion.Point) float64 {
	dx, dy := p.X-q.X, p.Y-q.Y
	return float64(dx*dx) + float64(dy*dy)
}
