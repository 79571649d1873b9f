package graphlayout

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

const (
	// nearTerms bounds the pairs of nearby nodes over the whole graph. Up to 500 nodes, it takes all pairs.
	nearTerms = 250_000
	// pivots is how many nodes of a component are paired with all others, which gives it its outline.
	pivots = 30
	rounds = 30
)

// A term is a pair of nodes, and the hops between them.
type term struct{ a, b, hops int32 }

type graph struct {
	neighbours [][]int32
	// visited holds the number of the last search that reached each node.
	visited  []int
	searches int
}

func newGraph(nodes int, links [][2]int) *graph {
	g := &graph{neighbours: make([][]int32, nodes), visited: make([]int, nodes)}
	for _, l := range links {
		a, b := l[0], l[1]
		g.neighbours[a], g.neighbours[b] = append(g.neighbours[a], int32(b)), append(g.neighbours[b], int32(a))
	}
	return g
}

// nearest pairs a node with itself and up to limit others, breadth first.
func (g *graph) nearest(from, limit int) []term {
	g.searches++
	g.visited[from] = g.searches
	found := []term{{int32(from), int32(from), 0}}
	for i := 0; i < len(found); i++ {
		for _, n := range g.neighbours[found[i].b] {
			if len(found) > limit {
				return found
			}
			if g.visited[n] != g.searches {
				g.visited[n], found = g.searches, append(found, term{int32(from), n, found[i].hops + 1})
			}
		}
	}
	return found
}

// components lists the nodes of each connected part, breadth first.
func (g *graph) components() (components [][]int) {
	before := g.searches
	for first := range g.neighbours {
		if g.visited[first] > before {
			continue
		}
		var members []int
		for _, t := range g.nearest(first, math.MaxInt) {
			members = append(members, int(t.b))
		}
		components = append(components, members)
	}
	return components
}

func (g *graph) terms(members []int) (terms []term) {
	near, stride := nearTerms/len(g.neighbours), max(len(members)/pivots, 1)
	for i, n := range members {
		limit := near
		if i%stride == 0 {
			limit = math.MaxInt
		}
		terms = append(terms, g.nearest(n, limit)[1:]...)
	}
	return terms
}

// relax places one component. Each step moves a pair toward its distance in hops, by a share
// that shrinks with that distance's square and from round to round.
func (g *graph) relax(members []int, places []complex128) {
	const lastRate = 0.05
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range members {
		places[n] = complex(random.Float64(), random.Float64())
	}
	terms, firstRate := g.terms(members), 1.0
	for _, t := range terms {
		firstRate = max(firstRate, float64(t.hops)*float64(t.hops))
	}
	for round := range rounds {
		rate := firstRate * math.Pow(lastRate/firstRate, float64(round)/(rounds-1))
		random.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
		for _, t := range terms {
			gap, hops := places[t.a]-places[t.b], float64(t.hops)
			if distance := cmplx.Abs(gap); distance > 0 {
				move := gap * complex(min(rate/(hops*hops), 1)*(distance-hops)/distance/2, 0)
				places[t.a] -= move
				places[t.b] += move
			}
		}
	}
}
