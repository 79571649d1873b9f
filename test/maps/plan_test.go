package maps

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/topology"
)

const (
	pingInterval = 100 * time.Millisecond
	// grace is how long after its last ping a flow's answers still count.
	grace = 2 * time.Second
)

// A pair is two nodes by number, of which the first pings the second.
type pair struct{ from, to int }

func (p pair) reversed() pair { return pair{p.to, p.from} }

// A plan is the traffic of a trial: rounds that follow each other at once.
type plan struct {
	*topology.Map
	graph  graph
	rounds [][]pair
	pings  int // of each pair
}

// standardPlan has thirty pairs, ten at a time, send 100 pings each.
func standardPlan(m *topology.Map, seed uint64) plan {
	return plan{m, newGraph(m), slices.Collect(slices.Chunk(drawPairs(len(m.Nodes), 30, seed), 10)), 100}
}

func (p plan) roundTime() time.Duration { return time.Duration(p.pings) * pingInterval }

// drawPairs takes no two nodes twice, in either order, until a small map has no others left.
func drawPairs(nodes, count int, seed uint64) (pairs []pair) {
	random, drawn := rand.New(rand.NewPCG(seed, 0)), map[pair]bool{}
	for len(pairs) < count {
		if len(drawn) == nodes*(nodes-1) {
			clear(drawn)
		}
		if p := (pair{random.IntN(nodes), random.IntN(nodes)}); p.from != p.to && !drawn[p] {
			drawn[p], drawn[p.reversed()] = true, true
			pairs = append(pairs, p)
		}
	}
	return pairs
}

func TestPairsFollowTheSeedAndDoNotRepeat(t *testing.T) {
	pairs := drawPairs(5, 12, 1)
	if !slices.Equal(pairs, drawPairs(5, 12, 1)) || slices.Equal(pairs, drawPairs(5, 12, 2)) {
		t.Error("the seed does not decide the pairs")
	}
	for i, p := range pairs[:10] { // all that five nodes have
		if p.from == p.to || slices.Contains(pairs[:i], p) || slices.Contains(pairs[:i], p.reversed()) {
			t.Errorf("pair %d of %v is not new", i, pairs)
		}
	}
}
