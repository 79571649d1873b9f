package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/topology"
)

// topology reads the map that nodes.topology names.
func (b *builder) topology(s *Scenario) {
	const key = "nodes.topology"
	b.refusePositional(s)
	path := b.path(key, b.doc.Nodes.Topology)
	mesh := readOnce(b, b.mapFiles, key, path, topology.MaxBytes, topology.ParseFile)
	if b.err != nil {
		return
	}
	unlinked := !slices.ContainsFunc(mesh.Links, topology.Link.TwoWay)
	s.layout = layout{count: len(mesh.Nodes), unlinked: unlinked, mesh: func(uint64) *topology.Map { return mesh }}
	if mesh.OddRate != "" {
		s.Warnings = append(s.Warnings, fmt.Sprintf("%s: %s; such links are taken to state none", path, mesh.OddRate))
	}
	if mesh.Unmeasured > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf(
			"%s gives no lq, nlq or ETX for %d of its %d links; they are taken to lose nothing", path, mesh.Unmeasured, len(mesh.Links)))
	}
}

// community has each seed generate a map.
func (b *builder) community(s *Scenario) {
	b.refusePositional(s)
	count := within(b, "nodes.count", b.doc.Nodes.Count, 1, maxNodes)
	s.layout = layout{count: count, mesh: func(seed uint64) *topology.Map { return topology.Community(count, seed) }}
}

// refusePositional refuses what has no meaning on a map.
func (b *builder) refusePositional(s *Scenario) {
	for _, key := range []string{
		"radio.range", "radio.carrier_sense_range", "radio.propagation", "radio.rician_k", "radio.capture_ratio", "traffic.max_distance",
	} {
		if b.has(key) {
			b.failf(key, "%s does not go with a map, which has no distances or signal strengths", key)
		}
	}
	if s.fixed.Radio.Fading != dcf.NoFading {
		b.failf("radio.fading", "radio.fading does not go with a map, whose links say how many frames are lost")
	}

}

// connectedPairs picks both ends of a flow from one component of a map.
func connectedPairs(mesh *topology.Map) pairPicker {
	var sources []int
	componentOf := make([][]int, len(mesh.Nodes))
	for _, members := range mesh.Components() {
		for _, n := range members {
			componentOf[n] = members
		}
		if len(members) > 1 {
			sources = append(sources, members...)
		}
	}
	return func(random *rand.Rand) (src, dst int) {
		src = sources[random.IntN(len(sources))]
		members := componentOf[src]
		at, _ := slices.BinarySearch(members, src)
		return src, members[(at+1+random.IntN(len(members)-1))%len(members)]
	}
}
