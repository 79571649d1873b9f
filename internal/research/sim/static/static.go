package static

import (
	"slices"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/topology"
)

const none = topology.NoHop

// A Map holds every node's next hops. It works out each destination's when first asked.
type Map struct {
	search func(dst int) (next []int)
	next   map[int][]int // by destination, then by node
}

// NewMap links the nodes that start within reach of each other.
func NewMap(tracks []motion.Track, reach float64) *Map {
	places := make([]motion.Point, len(tracks))
	for i, track := range tracks {
		places[i] = track.At(0)
	}
	neighbours := make([][]int, len(places))
	for i, p := range places {
		for j, q := range places[:i] {
			if p.Distance(q) <= reach {
				neighbours[i], neighbours[j] = append(neighbours[i], j), append(neighbours[j], i)
			}
		}
	}
	return &Map{func(dst int) []int { return fewestHops(neighbours, dst) }, map[int][]int{}}
}

// LeastETX routes along the paths of least ETX in a mesh.
func LeastETX(mesh *topology.Map) *Map {
	return &Map{func(dst int) []int { next, _ := mesh.LeastETX(dst); return next }, map[int][]int{}}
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
