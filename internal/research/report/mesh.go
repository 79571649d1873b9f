package report

import (
	"math"
	"slices"

	"mcrd/internal/research/report/graphlayout"
	"mcrd/internal/research/topology"
)

// A mesh is a scenario's map, laid out for the page.
type mesh struct {
	IDs       []string     `json:"ids"`
	Positions [][2]float64 `json:"positions"`
	Spacing   float64      `json:"spacing"` // the least distance between them
	// Links holds the two nodes of each link, and the delivery of its worse direction in percent.
	Links [][3]int `json:"links"`

	source *topology.Map
}

// meshOf returns the index in p.Meshes of a map of so many nodes, or nil if there is none to draw.
// All protocols, and most sweep points, share one.
func (p *page) meshOf(m *topology.Map, nodes int) *int {
	outside := func(l topology.Link) bool { return min(l.A, l.B) < 0 || max(l.A, l.B) >= nodes }
	if m == nil || len(m.Nodes) != nodes || slices.ContainsFunc(m.Links, outside) { // a shard may have been edited
		return nil
	}
	i := slices.IndexFunc(p.Meshes, func(known mesh) bool {
		return slices.Equal(known.source.Links, m.Links) && slices.Equal(known.source.Nodes, m.Nodes)
	})
	if i < 0 {
		i, p.Meshes = len(p.Meshes), append(p.Meshes, newMesh(m))
	}
	return &i
}

func newMesh(m *topology.Map) mesh {
	drawn := mesh{Spacing: graphlayout.Spacing, Links: [][3]int{}, source: m}
	for _, id := range m.Nodes {
		drawn.IDs = append(drawn.IDs, printable(id))
	}
	var pairs [][2]int
	for _, l := range m.Links {
		pairs = append(pairs, [2]int{l.A, l.B})
		drawn.Links = append(drawn.Links, [3]int{l.A, l.B, int(math.Round(100 * min(l.AB, l.BA)))})
	}
	for _, p := range graphlayout.Place(len(m.Nodes), pairs) {
		drawn.Positions = append(drawn.Positions, [2]float64{math.Round(100*p[0]) / 100, math.Round(100*p[1]) / 100})
	}
	return drawn
}
