package static

import (
	"slices"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/topology"
	"mcrd/internal/research/world"
)

const none = topology.NoHop

// A Map holds every node's next hops. It works out each destination's when first asked.
type Map struct {
	search func(dst int) (next []int)
	next   map[int][]int // by destination, then by node
}

// NewMap returns a world's routes: those of least ETX if it has a map, and else those of fewest
// hops at the start.
func NewMap(w *world.World) *Map {
	if w.Map != nil {
		return &Map{func(dst int) []int { next, _ := w.Map.LeastETX(dst); return next }, map[int][]int{}}
	}
	places := make([]motion.Point, len(w.Tracks))
	neighbours := make([][]int, len(w.Tracks))
	for i, track := range w.Tracks {
		places[i] = track.At(0)
		for j, other := range places[:i] {
			if places[i].Distance(other) <= w.Radio.Range {
				neighbours[i], neighbours[j] = append(neighbours[i], j), append(neighbours[j], i)
			}
		}
	}
	return &Map{func(dst int) []int { return fewestHops(neighbours, dst) }, map[int][]int{}}
}

// fewestHops searches breadth first from the destination. Ties go to the lower node.
func fewestHops(neighbours [][]int, dst int) []int {
	next := slices.Repeat([]int{none}, len(neighbours))
	for frontier := []int{dst}; len(frontier) > 0; frontier = frontier[1:] {
		for _, n := range neighbours[frontier[0]] {
			if n != dst && next[n] == none {
				next[n] = frontier[0]
				frontier = append(frontier, n)
			}
		}
	}
	return next
}

// NextHop returns a node's next hop toward dst, if it has a way there.
func (m *Map) NextHop(node, dst int) (int, bool) {
	if m.next[dst] == nil {
		m.next[dst] = m.search(dst)
	}
	next := m.next[dst][node]
	return next, next != none
}

// Hops is the length of the path between two nodes, or 0 if there is none.
func (m *Map) Hops(src, dst int) (hops int) {
	for at, ok := m.NextHop(src, dst); ok; at, ok = m.NextHop(at, dst) {
		if hops++; at == dst {
			break
		}
	}
	return hops
}

// Router returns a node's part of the map.
func (m *Map) Router(host stack.Host) stack.Router { return router{m, host} }

type router struct {
	routes *Map
	host   stack.Host
}

func (r router) NextHop(dst int) (int, bool) { return r.routes.NextHop(r.host.ID(), dst) }

func (r router) Route(p *stack.Packet) {
	if next, ok := r.NextHop(p.Dst); ok {
		r.host.Transmit(next, p)
	} else {
		r.host.Drop(p, outcome.Unreachable)
	}
}

func (r router) Failed(_ int, p *stack.Packet) { r.host.Drop(p, outcome.RetryLimit) }

func (router) Arrived(*stack.Packet)      {}
func (router) Receive(int, *stack.Packet) {}
func (router) Acked(int, *stack.Packet)   {}
func (router) Stop()                      {}
