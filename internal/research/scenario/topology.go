package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/topology"
)

// A mapFile is a NetJSON file, once read.
type mapFile struct {
	mesh       *topology.Map
	unmeasured int  // links of which it gives no loss
	unlinked   bool // no link works in both directions
}

func parseMap(path, text string) (f mapFile, err error) {
	if f.mesh, f.unmeasured, err = topology.ParseFile(path, []byte(text)); err == nil {
		f.unlinked = len(f.mesh.Components()) == len(f.mesh.Nodes)
	}
	return f, err
}

// topology reads the map that nodes.topology names.
func (b *builder) topology(s *Scenario) {
	const key = "nodes.topology"
	b.refusePositional(s)
	path := b.path(key, b.doc.Nodes.Topology)
	f := readOnce(b, b.mapFiles, key, path, topology.MaxBytes, parseMap)
	if b.err != nil {
		return
	}
	s.layout = layout{count: len(f.mesh.Nodes), unlinked: f.unlinked, mesh: func(uint64) *topology.Map { return f.mesh }}
	if f.unmeasured > 0 {
		s.Warnings = append(s.Warnings, fmt.Sprintf(
			"%s gives no lq, nlq or ETX for %d of its %d links; they are taken to lose nothing", path, f.unmeasured, len(f.mesh.Links)))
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
	if s.fixed.Radio.DataRate == dcf.Auto {
		b.failf("radio.data_rate", `radio.data_rate = "auto" needs signal strengths, and a map has none; give a rate in Mb/s`)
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
