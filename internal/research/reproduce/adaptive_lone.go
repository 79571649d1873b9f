package reproduce

import (
	"cmp"
	"slices"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim/outcome"
)

// loneScenario is a minute of one flow between opposite corners of a grid, which many paths join.
const loneScenario = `duration = "61s"

[nodes]
rows = 5
columns = 5

[[flow]]
src = 0
dst = 24
size = 1400
`

// loneFlow asks whether a flow that fills its own path changes it to avoid its own load.
func loneFlow(quick bool) study {
	meshes := []struct {
		label, rate string // packets a second that are more than a path carries
		changes     []settings.Setting
	}{
		{"b, 2 Mb/s", "100", nil},
		{"g, auto, dense", "500", set("radio.standard", "802.11g", "radio.data_rate", "auto", "nodes.spacing", "110")},
	}
	if quick {
		meshes = meshes[:1]
	}
	s := study{scenario: "lone flow", axis: "mesh and flow", protocols: []protocol{plainAODV(), adaptivePreset()}}
	for _, mesh := range meshes {
		for _, threshold := range []string{"0", "off"} {
			for _, flow := range set("flow.0.rate", mesh.rate, "flow.0.kind", "tcp") {
				label := mesh.label + either(threshold == "off", "", ", RTS") + either(flow.Value == "tcp", ": TCP", ": CBR")
				changes := slices.Concat(mesh.changes, set("radio.rts_threshold", threshold, flow.Key, flow.Value))
				s.points = append(s.points, point{label: label, text: loneScenario, changes: changes})
			}
		}
	}
	s.read = func(r results) ([]Claim, []Table) {
		changes := measure{func(r outcome.Run) float64 { return float64(r.PathChanges) }, 1}
		ours := func(at point) Value { return r.at(at.label).mean(changes, adaptivePreset()) }
		worst := slices.MaxFunc(r.points, func(a, b point) int { return cmp.Compare(ours(a).Mean, ours(b).Mean) })
		return []Claim{aim(3, "Most path changes a minute of a lone flow: "+worst.label, below(1), ours(worst))},
			[]Table{r.table("A lone saturating flow: path changes a minute", changes), r.table("Its goodput (kb/s)", goodputKbps())}
	}
	return s
}
