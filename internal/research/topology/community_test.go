package topology_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/topology"
)

func TestACommunityIsConnectedAtAnySize(t *testing.T) {
	for nodes := 1; nodes < 60; nodes++ {
		m := topology.Community(nodes, uint64(nodes))
		if checkSound(t, m); len(m.Nodes) != nodes || len(m.Components()) != 1 {
			t.Errorf("%d nodes: %s", nodes, describe(m))
		}
	}
}

func TestACommunityHangsTogetherByPoorLinks(t *testing.T) {
	for seed := range uint64(10) {
		m := topology.Community(90, seed)
		if !cmp.Equal(m, topology.Community(90, seed)) || cmp.Equal(m, topology.Community(90, seed+1)) {
			t.Errorf("seed %d does not decide the map", seed)
		}
		all := len(m.Links)
		m.Links = slices.DeleteFunc(m.Links, func(l topology.Link) bool { return min(l.AB, l.BA) <= 0.6 })
		if poor, parts := all-len(m.Links), len(m.Components()); parts < 6 || poor > all/3 {
			t.Errorf("seed %d: without %d poor links of %d, it falls into %d parts", seed, poor, all, parts)
		}
	}
}
