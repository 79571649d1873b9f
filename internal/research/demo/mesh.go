package demo

import (
	"cmp"
	"slices"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// A mesh is the layout of a world whose first flow is the one to watch. The others make the hot spot.
type mesh struct {
	places []motion.Point
	reach  float64 // of a radio, in metres
	flow   world.Flow
	busy   []int // the stations of the hot spot
}

func newMesh(w world.World) mesh {
	m := mesh{reach: w.Radio.Range, flow: w.Flows[0]}
	for _, track := range w.Tracks {
		m.places = append(m.places, track.At(0))
	}
	for _, f := range w.Flows[1:] {
		m.busy = append(m.busy, f.Src, f.Dst)
	}
	slices.Sort(m.busy)
	m.busy = slices.Compact(m.busy)
	return m
}

// hot reports whether a place is in range of a busy station.
func (m mesh) hot(p motion.Point) bool {
	return slices.ContainsFunc(m.busy, func(node int) bool { return p.Distance(m.places[node]) <= m.reach })
}

// crosses reports whether a path has a relay in the hot spot. Its ends are no protocol's choice.
func (m mesh) crosses(path []int) bool {
	return slices.ContainsFunc(path, func(node int) bool {
		return node != m.flow.Src && node != m.flow.Dst && m.hot(m.places[node])
	})
}

// A course says which way a flow's delivered packets went.
type course struct {
	path    []int   // that carried the most; nil if nothing arrived
	through float64 // the share that crossed the hot spot, by any path
}

func (m mesh) course(f outcome.Flow) course {
	if len(f.Paths) == 0 {
		return course{}
	}
	var all, through int64
	for _, p := range f.Paths {
		all += p.Packets
		if m.crosses(p.Nodes) {
			through += p.Packets
		}
	}
	most := slices.MaxFunc(f.Paths, func(a, b outcome.Path) int { return cmp.Compare(a.Packets, b.Packets) })
	return course{path: most.Nodes, through: float64(through) / float64(all)}
}
