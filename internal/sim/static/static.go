package static

import (
	"mcrd/internal/sim/motion"
	"mcrd/internal/sim/outcome"
	"mcrd/internal/sim/stack"
)

const none = -1

// A Map holds every node's next hops. It works out each destination's when first asked.
type Map struct {
	neighbours [][]int
	next       map[int][]int // by destination, then by node
}

// NewMap links the nodes that start within reach of each other.
func NewMap(tracks []motion.Track, reach float64) *Map {
	places := make([]motion.Point, len(tracks))
	for i, track := range tracks {
		places[i] = track.At(0)
	}
	m := &Map{neighbours: make([][]int, len(places)), next: map[int][]int{}}
	for i, p := range places {
		for j, q := range places[:i] {
			if p.Distance(q) <= reach {
				m.neighbours[i], m.neighbours[j] = append(m.neighbours[i], j), append(m.neighbours[j], i)
			}
		}
	}
	return m
}

// towards searches breadth first from the destination. Ties go to the lower node.
func (m *Map) towards(dst int) []int {
	if next, ok := m.next[dst]; ok {
		return next
	}
	next := make([]int, len(m.neighbours))
	for i := range next {
		next[i] = none
	}
	for frontier := []int{dst}; len(frontier) > 0; frontier = frontier[1:] {
		for _, n := range m.neighbours[frontier[0]] {
			if n != dst && next[n] == none {
				next[n] = frontier[0]
				frontier = append(frontier, n)
			}
		}
	}
	m.next[dst] = next
	return next
}

// NextHop returns a node's next hop toward dst, if it has a way there.
func (m *Map) NextHop(node, dst int) (int, bool) {
	next := m.towards(dst)[node]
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
