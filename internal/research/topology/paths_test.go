package topology_test

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/topology"
)

func TestPathsTakeTheLeastETXAndNoOneWayLink(t *testing.T) {
	m := topology.Map{Nodes: make([]string, 4), Links: []topology.Link{
		{A: 0, B: 2, AB: 1, BA: 0.25}, {A: 0, B: 1, AB: 1, BA: 1}, {A: 1, B: 2, AB: 0.5, BA: 1}, {A: 3, B: 2, AB: 1},
	}}
	next, etx := m.LeastETX(2)
	if !cmp.Equal(next, []int{1, 2, topology.NoHop, topology.NoHop}) || !cmp.Equal(etx, []float64{3, 2, 0, math.Inf(1)}) {
		t.Errorf("next hops %v with ETX %v", next, etx)
	}
	if diff := cmp.Diff([][]int{{0, 1, 2}, {3}}, m.Components()); diff != "" {
		t.Error(diff)
	}
}
