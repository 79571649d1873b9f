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
// nothing overlaps is decoded with the link's delivery in its direction. All signals are equally
// strong, so two that overlap at a receiver are both lost. The ranges of cfg play no part.
func NewOnMap[P any](q *event.Queue, cfg Config, mesh *topology.Map, seed uint64) (*Medium[P], error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if cfg.DataRate == Auto || cfg.Fading != NoFading {
		return nil, errors.New("a map has no signal strengths, which an automatic rate and fading need")
	}
	c := newChannel(q, cfg, len(mesh.Nodes), seed)
	c.layout = newMapLayout(mesh, c.hears)
	return newMedium[P](c, seed), nil
}

// A neighbour is the far end of a link of a map.
type neighbour struct {
	id       int32
	delivery float64 // of frames to it
}

func newMapLayout(mesh *topology.Map, hears float32) layout {
	n := len(mesh.Nodes)
	l := layout{
		hears: hears, neighbours: make([][]neighbour, n), absent: make([]bool, n), reaches: make([]reach, n),
		version: 1, expires: math.MaxInt64,
	}
	for _, link := range mesh.Links {
		l.neighbours[link.A] = append(l.neighbours[link.A], neighbour{int32(link.B), link.AB})
		l.neighbours[link.B] = append(l.neighbours[link.B], neighbour{int32(link.A), link.BA})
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
			r.near = append(r.near, link{n.id, l.hears})
		default:
			r.far = append(r.far, link{n.id, l.hears})
		}
	}
}

// delivery is the share of one station's frames that the map lets another decode.
func (l *layout) delivery(from int, to int32) float64 {
	list := l.neighbours[from]
	i, linked := slices.BinarySearchFunc(list, to, func(n neighbour, id int32) int { return cmp.Compare(n.id, id) })
	if !linked {
		return 0
	}
	return list[i].delivery
}

// LinkedFrom reports whether the medium has a map, by which some frames of another station arrive.
func (s *Station[P]) LinkedFrom(other int) bool {
	l := &s.medium.layout
	return l.onMap() && l.delivery(other, int32(s.id)) > 0
}
