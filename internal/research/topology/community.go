package topology

import (
	"math/rand/v2"
	"strconv"
)

// The shape of a generated mesh.
const (
	smallestCluster, largestCluster = 5, 15
	// clusterReach is how many of the clusters before it a new one may join, which makes the mesh long.
	clusterReach = 3
)

// A grade is a kind of link: the ranges of its delivery in its better and its worse direction,
// in thousandths. Whole numbers give the same map on every processor.
type grade struct{ better, worse [2]int }

func perfect() grade  { return grade{[2]int{1000, 1000}, [2]int{1000, 1000}} }
func good() grade     { return grade{[2]int{900, 1000}, [2]int{750, 950}} }
func fair() grade     { return grade{[2]int{650, 1000}, [2]int{450, 750}} }
func poor() grade     { return grade{[2]int{600, 950}, [2]int{300, 600}} }
func marginal() grade { return grade{[2]int{150, 800}, [2]int{50, 250}} }

// Community generates a connected mesh like those of community networks: clusters of well-linked
// nodes, which only poor links join. Links are asymmetric, and a few barely work. The same
// arguments always give the same map.
func Community(nodes int, seed uint64) *Map {
	const stream = 0x636f6d6d756e6974
	g := generator{rand: rand.New(rand.NewPCG(seed*0x9e3779b97f4a7c15, stream)), linked: map[[2]int]bool{}}
	var clusters []cluster
	for len(g.Nodes) < nodes {
		c := g.addCluster(min(g.between(smallestCluster, largestCluster), nodes-len(g.Nodes)))
		if len(clusters) > 0 {
			g.attach(c, clusters[max(len(clusters)-clusterReach, 0):])
		}
		clusters = append(clusters, c)
	}
	return &g.Map
}

// A cluster is a run of nodes, from first to last.
type cluster struct{ first, last int }

type generator struct {
	Map
	rand   *rand.Rand
	linked map[[2]int]bool
}

func (g *generator) between(least, most int) int { return least + g.rand.IntN(most-least+1) }
func (g *generator) member(c cluster) int        { return g.between(c.first, c.last) }

// addCluster links each new node to one before it, and to up to three more.
func (g *generator) addCluster(size int) cluster {
	first := len(g.Nodes)
	for n := first; n < first+size; n++ {
		g.Nodes = append(g.Nodes, "n"+strconv.Itoa(n))
		if n == first {
			continue
		}
		earlier := cluster{first, n - 1}
		g.link(n, g.member(earlier), g.oneOf(perfect(), perfect(), perfect(), good(), fair()))
		for range g.rand.IntN(4) {
			g.link(n, g.member(earlier), g.oneOf(perfect(), perfect(), perfect(), perfect(), good(), good(), good(), fair(), fair(), marginal()))
		}
	}
	return cluster{first, first + size - 1}
}

// attach gives a cluster one poor link to another, and every second cluster a further way out.
func (g *generator) attach(c cluster, others []cluster) {
	far := func() int { return g.member(others[g.rand.IntN(len(others))]) }
	g.link(g.member(c), far(), poor())
	if g.rand.IntN(2) == 0 {
		g.link(g.member(c), far(), g.oneOf(poor(), marginal()))
	}
}

func (g *generator) oneOf(grades ...grade) grade { return grades[g.rand.IntN(len(grades))] }

// link joins two nodes, unless they are neighbours already.
func (g *generator) link(a, b int, kind grade) {
	pair := [2]int{min(a, b), max(a, b)}
	if g.linked[pair] {
		return
	}
	g.linked[pair] = true
	ab, ba := g.between(kind.better[0], kind.better[1]), g.between(kind.worse[0], kind.worse[1])
	if g.rand.IntN(2) == 0 {
		ab, ba = ba, ab
	}
	g.Links = append(g.Links, Link{A: pair[0], B: pair[1], AB: float64(ab) / 1000, BA: float64(ba) / 1000})
}
