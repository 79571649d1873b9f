package dcf

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/topology"
)

// NewOnMap returns a medium with a station for each node of a map. All are switched on.
//
// The two ends of a link sense each other's frames, and nobody else does. Each frame that
// nothing overlaps is decoded with the link's delivery in its direction. The ranges of cfg play no part.
//
// Under a fixed rate all signals are equally strong, so neither of two that overlap has a lead.
// Under an automatic one each link has the signal that its rate needs, or that the fastest does.
func NewOnMap[P any](q *event.Queue, cfg Config, mesh *topology.Map, seed uint64) (*Medium[P], error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if cfg.Fading != NoFading {
		return nil, errors.New("a map has no distances, which fading needs")
	}
	c := newChannel(q, cfg, len(mesh.Nodes), seed)
	c.layout = c.newMapLayout(mesh)
	return newMedium[P](c, seed), nil
}

// A neighbour is the far end of a link of a map.
type neighbour struct {
	id       int32
	gain     float32
	delivery float64 // of frames to it
	fastest  *mode   // that the link carries
}

func (c *channel) newMapLayout(mesh *topology.Map) layout {
	n := len(mesh.Nodes)
	l := layout{
		hears: c.hears, neighbours: make([][]neighbour, n), absent: make([]bool, n), reaches: make([]reach, n),
		version: 1, expires: math.MaxInt64,
	}
	for _, link := range mesh.Links {
		in := c.fastestUpTo(link.Rate)
		l.neighbours[link.A] = append(l.neighbours[link.A], neighbour{int32(link.B), in.needs, link.AB, in})
		l.neighbours[link.B] = append(l.neighbours[link.B], neighbour{int32(link.A), in.needs, link.BA, in})
	}
	for _, list := range l.neighbours {
		slices.SortFunc(list, func(a, b neighbour) int { return cmp.Compare(a.id, b.id) })
	}
	return l
}

func (l *layout) onMap() bool { return l.neighbours != nil }

// findNeighbours fills r with the stations that have a link to one.
func (l *layout) findNeighbours(r *reach, id int) {
	r.clear()
	r.version = l.version
	for _, n := range l.neighbours[id] {
		switch {
		case l.absent[n.id]:
		case n.delivery > 0:
			r.near = append(r.near, link{n.id, n.gain})
		default:
			r.far = append(r.far, link{n.id, n.gain})
		}
	}
}

// neighbour returns the link of a map from one station to another, which is zero if there is none.
func (l *layout) neighbour(from int, to int32) neighbour {
	list := l.neighbours[from]
	if i, linked := slices.BinarySearchFunc(list, to, func(n neighbour, id int32) int { return cmp.Compare(n.id, id) }); linked {
		return list[i]
	}
	return neighbour{}
}
