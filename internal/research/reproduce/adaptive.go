package reproduce

import (
	"cmp"
	"fmt"
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/aodv"
)

func adaptivePreset() protocol { return protocol{"adaptive", "adaptive", nil} }

func plainAODV() protocol { return protocol{"aodv", "aodv", nil} }

// rivals are the daemon's other presets.
func rivals() []protocol {
	var others []protocol
	for _, name := range aodv.Presets() {
		if name != adaptivePreset().preset {
			others = append(others, protocol{name, name, nil})
		}
	}
	return others
}

// ablations are the adaptive preset with one mechanism off.
func ablations() []protocol {
	var variants []protocol
	for _, off := range set(
		"metric", "hops", "thin", "0", "tolerance", "0", "reroute", "false",
		"watch_interval", "0s", "cong_test_interval", "0s", "ecn", "false",
	) {
		variants = append(variants, protocol{off.Key + "=" + off.Value, adaptivePreset().preset, set(off.Key, off.Value)})
	}
	return variants
}

func lossPercent() measure {
	return measure{func(r outcome.Run) float64 { return 100 * (1 - r.Delivery) }, 1}
}

func controlKB() measure {
	return measure{func(r outcome.Run) float64 { return float64(r.ControlBytes) / 1000 }, 0}
}

func (f family) studies(quick bool) []study {
	s := study{
		scenario: f.name, axis: "scenario", read: readFamily,
		protocols: slices.Concat([]protocol{adaptivePreset()}, rivals(), ablations()),
	}
	for i, m := range f.members() {
		if !quick || i%3 == 0 { // every third has both sides of each factor
			s.points = append(s.points, point{label: m.name(i), text: m.text(f.rates[i])})
		}
	}
	return []study{s, loneFlow(quick)}
}

// bestRival is the other preset that loses least. It is picked on the very seeds that it is
// then compared on, which favours it.
func (r results) bestRival() protocol {
	return slices.MinFunc(rivals(), func(a, b protocol) int {
		return cmp.Compare(r.mean(lossPercent(), a).Mean, r.mean(lossPercent(), b).Mean)
	})
}

// bestOther stands for the best rival of each scenario, whose runs readFamily files under this name too.
func bestOther() protocol { return protocol{name: "best other"} }

func readFamily(r results) ([]Claim, []Table) {
	var stressed []string
	for _, p := range r.points {
		at := r.at(p.label)
		r.runs[series{p.label, bestOther().name}] = r.runs[series{p.label, at.bestRival().name}]
		if d := at.mean(deliveryPercent(), plainAODV()).Mean; d >= 50 && d <= 90 {
			stressed = append(stressed, p.label)
		}
	}
	claims, tables := []Claim{worstGap(r)}, []Table{scenarioTable(r)}
	if len(stressed) == 0 {
		return claims, tables
	}
	r = r.at(stressed...)
	return append(gainClaims(r), claims...), append(tables, presetTable(r), ablationTable(r))
}

func gainClaims(r results) []Claim {
	ours, plain, best := adaptivePreset(), plainAODV(), r.bestRival()
	return []Claim{
		aim(1, "Loss under aodv's (%)", above(50), r.percentUnder(lossPercent(), ours, plain)),
		aim(1, "Loss under that of the best preset overall, "+best.name+" (%)", above(25), r.percentUnder(lossPercent(), ours, best)),
		aim(1, "Loss under that of each scenario's best preset (%)", above(25), r.percentUnder(lossPercent(), ours, bestOther())),
		aim(1, "Delay under aodv's (%)", above(0), r.percentUnder(delayMs(), ours, plain)),
		aim(1, "Control bytes under aodv's (%)", above(0), r.percentUnder(controlKB(), ours, plain)),
	}
}

func worstGap(r results) Claim {
	gap := func(p point) Value { return r.at(p.label).excess(deliveryPercent(), bestOther(), adaptivePreset()) }
	worst := slices.MaxFunc(r.points, func(a, b point) int { return cmp.Compare(gap(a).Mean, gap(b).Mean) })
	text := fmt.Sprintf("Most delivery behind another preset: %s in %s (points)", r.at(worst.label).bestRival().name, worst.label)
	return aim(2, text, below(1), gap(worst))
}

func scenarioTable(r results) Table {
	t := Table{Title: "Delivery (%)", Axis: "scenario (best other preset)", Columns: []string{"aodv", "best other", "adaptive", "lead over the best"}}
	m, ours, best := deliveryPercent(), adaptivePreset(), bestOther()
	for _, p := range r.points {
		at := r.at(p.label)
		t.Rows = append(t.Rows, Row{
			fmt.Sprintf("%s (%s)", p.label, at.bestRival().name),
			[]Value{at.mean(m, plainAODV()), at.mean(m, best), at.mean(m, ours), at.excess(m, ours, best)},
		})
	}
	return t
}

// summary has a row of the four main figures for each protocol. Goodput is among them because a
// protocol could lower its share of losses by starving TCP.
func summary(title, axis string, protocols []protocol, figure func(measure, protocol) Value) Table {
	t := Table{Title: title, Axis: axis, Columns: []string{"lost (% of sent)", "delay (ms)", "control (kB)", "goodput (kb/s)"}}
	for _, p := range protocols {
		row := Row{Label: p.name}
		for _, m := range []measure{lossPercent(), delayMs(), controlKB(), goodputKbps()} {
			row.Values = append(row.Values, figure(m, p))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func presetTable(r results) Table {
	title := fmt.Sprintf("Means over the %d scenarios where aodv delivers 50-90%%", len(r.points))
	return summary(title, "preset", append([]protocol{adaptivePreset()}, rivals()...), r.mean)
}

func ablationTable(r results) Table {
	change := func(m measure, p protocol) Value { return r.excess(m, p, adaptivePreset()) }
	return summary("Ablation: the change in those means with one mechanism off", "setting", ablations(), change)
}
