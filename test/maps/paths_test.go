package maps

import (
	"math"
	"slices"
	"testing"

	"mcrd/internal/research/topology"
	"mcrd/test/testbed"
)

// A graph holds, by sender and receiver, the share of single transmissions that arrive.
type graph [][]float64

func newGraph(m *topology.Map) graph {
	g := make(graph, len(m.Nodes))
	for node := range g {
		g[node] = make([]float64, len(g))
	}
	for _, l := range m.Links {
		g[l.A][l.B], g[l.B][l.A] = l.AB, l.BA
	}
	return g
}

// A cost is that of one hop. It is infinite where there is no link.
type cost func(from, to int) float64

// etx is the expected number of transmissions until one is acknowledged.
func (g graph) etx(from, to int) float64 { return 1 / (g[from][to] * g[to][from]) }

// loss adds up along a path to -ln of the share of unicast packets that reach its end.
func (g graph) loss(from, to int) float64 { return -math.Log(testbed.UnicastDelivery(g[from][to])) }

// towards returns each node's least cost to a destination, and its next hop on that path, or -1 (Dijkstra).
func (g graph) towards(destination int, hop cost) (least []float64, next []int) {
	least, next = slices.Repeat([]float64{math.Inf(1)}, len(g)), slices.Repeat([]int{-1}, len(g))
	settled := make([]bool, len(g))
	least[destination] = 0
	for at := destination; at >= 0; {
		settled[at] = true
		nearest := -1
		for node := range g {
			if settled[node] {
				continue
			}
			if through := hop(node, at) + least[at]; through < least[node] {
				least[node], next[node] = through, at
			}
			if next[node] >= 0 && (nearest < 0 || least[node] < least[nearest]) {
				nearest = node
			}
		}
		at = nearest
	}
	return least, next
}

func (g graph) least(p pair, hop cost) float64 {
	least, _ := g.towards(p.to, hop)
	return least[p.from]
}

// limit is the share of a pair's pings that the best path in each direction would answer.
func (g graph) limit(p pair) float64 {
	return math.Exp(-g.least(p, g.loss) - g.least(p.reversed(), g.loss))
}

// stretch is a path's ETX as a ratio to the least between the same nodes. A path has none if it
// stops short, loops, or has a link that works one way only.
func (g graph) stretch(p pair, path []int) (ratio float64, ok bool) {
	if len(path) == 0 || path[len(path)-1] != p.to {
		return 0, false
	}
	var etx float64
	for i := range len(path) - 1 {
		etx += g.etx(path[i], path[i+1])
	}
	if math.IsInf(etx, 1) {
		return 0, false
	}
	return etx / g.least(p, g.etx), true
}

// kite has a poor direct link from 0 to 2 that is better one way, a detour by 1, a node 3 that 2
// cannot hear, and a node 4 on its own.
func kite() graph {
	return newGraph(&topology.Map{Nodes: make([]string, 5), Links: []topology.Link{
		{A: 0, B: 1, AB: 0.5, BA: 0.5},
		{A: 1, B: 2, AB: 0.5, BA: 1},
		{A: 0, B: 2, AB: 0.1, BA: 0.8},
		{A: 2, B: 3, AB: 1, BA: 0},
	}})
}

func TestLimitTakesTheBestPathInEachDirection(t *testing.T) {
	const half, fourFifths = 127.0 / 128, 1 - 0.0000128 // after seven tries
	for p, want := range map[pair]float64{
		{0, 2}: half * half * fourFifths, // out by the detour, and straight back
		{2, 0}: half * half * fourFifths,
		{1, 2}: half,
		{2, 3}: 0,
		{0, 4}: 0,
	} {
		if got := kite().limit(p); !near(got, want) {
			t.Errorf("the limit of %v is %v, want %v", p, got, want)
		}
	}
}

func TestStretchComparesWithTheLeastETX(t *testing.T) {
	for _, c := range []struct {
		pair pair
		path []int
		want float64
	}{
		{pair{0, 2}, []int{0, 1, 2}, 1},
		{pair{0, 2}, []int{0, 2}, 12.5 / (4 + 2)},
		{pair{2, 0}, []int{2, 0}, 12.5 / (4 + 2)},
		{pair{0, 2}, []int{0, 1}, 0},
		{pair{0, 2}, []int{0, 1, 0}, 0},
		{pair{0, 2}, nil, 0},
		{pair{2, 3}, []int{2, 3}, 0},
	} {
		if got, ok := kite().stretch(c.pair, c.path); !near(got, c.want) || ok != (c.want > 0) {
			t.Errorf("the stretch of %v is %v, %v; want %v", c.path, got, ok, c.want)
		}
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
