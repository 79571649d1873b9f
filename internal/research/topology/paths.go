package topology

import (
	"container/heap"
	"math"
	"slices"
)

// NoHop is the next hop of a node that has no path, and of the destination itself.
const NoHop = -1

// ETX is the expected number of transmissions until a frame and its acknowledgement have both
// crossed the link. It is infinite if the link works in one direction only.
func (l Link) ETX() float64 { return 1 / (l.AB * l.BA) }

// TwoWay reports whether the link works in both directions, as a unicast needs.
func (l Link) TwoWay() bool { return !math.IsInf(l.ETX(), 0) }

// An edge is a link that can carry a unicast, as one of its ends sees it.
type edge struct {
	to  int
	etx float64
}

// edges lists each node's links that work in both directions.
func (m *Map) edges() [][]edge {
	edges := make([][]edge, len(m.Nodes))
	for _, l := range m.Links {
		if etx := l.ETX(); l.TwoWay() {
			edges[l.A], edges[l.B] = append(edges[l.A], edge{l.B, etx}), append(edges[l.B], edge{l.A, etx})
		}
	}
	return edges
}

// Components returns the sets of nodes that are joined by links which work in both directions.
// Each is sorted, and they come in the order of their first nodes.
func (m *Map) Components() [][]int {
	var components [][]int
	edges, seen := m.edges(), make([]bool, len(m.Nodes))
	for first := range m.Nodes {
		if seen[first] {
			continue
		}
		seen[first] = true
		members := []int{first}
		for i := 0; i < len(members); i++ {
			for _, e := range edges[members[i]] {
				if !seen[e.to] {
					seen[e.to], members = true, append(members, e.to)
				}
			}
		}
		slices.Sort(members)
		components = append(components, members)
	}
	return components
}

// LeastETX returns each node's next hop on its path of least ETX to dst, and that path's ETX,
// which is infinite where there is none.
func (m *Map) LeastETX(dst int) (next []int, etx []float64) {
	next, etx = slices.Repeat([]int{NoHop}, len(m.Nodes)), slices.Repeat([]float64{math.Inf(1)}, len(m.Nodes))
	edges := m.edges()
	etx[dst] = 0
	for open := (frontier{{dst, 0}}); len(open) > 0; {
		nearest := heap.Pop(&open).(edge)
		if nearest.etx > etx[nearest.to] {
			continue // a better path came later
		}
		for _, e := range edges[nearest.to] {
			if sum := nearest.etx + e.etx; sum < etx[e.to] {
				next[e.to], etx[e.to] = nearest.to, sum
				heap.Push(&open, edge{e.to, sum})
			}
		}
	}
	return next, etx
}

// A frontier is the heap of Dijkstra's algorithm: nodes, with the ETX of a path to each.
type frontier []edge

func (f *frontier) Len() int           { return len(*f) }
func (f *frontier) Less(i, j int) bool { return (*f)[i].etx < (*f)[j].etx }
func (f *frontier) Swap(i, j int)      { (*f)[i], (*f)[j] = (*f)[j], (*f)[i] }
func (f *frontier) Push(e any)         { *f = append(*f, e.(edge)) }

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
