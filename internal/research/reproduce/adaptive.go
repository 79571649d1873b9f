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

func goodputKbps() measure { return measure{func(r outcome.Run) float64 { return r.GoodputKbps }, 0} }

func (f family) studies(quick bool) []study {
	s := study{
		scenario: f.name, texts: map[string]string{}, axis: "scenario", read: readFamily,
		protocols: slices.Concat([]protocol{adaptivePreset()}, rivals(), ablations()),
	}
	for i, m := range f.members() {
		if !quick || i%3 == 0 { // every third has both sides of each factor
			s.points = append(s.points, point{label: m.name(i)})
			s.texts[m.name(i)] = m.text(f.rates[i])
		}
	}
	return []study{s, loneFlow(quick)}
}

// bestRival is the other preset that loses least. It is picked on the very seeds that it is
// then compared on, which favours it.
func (p pool) bestRival() protocol {
	return slices.MinFunc(rivals(), func(a, b protocol) int {
		return cmp.Compare(p.level(lossPercent(), always(a)).Mean, p.level(lossPercent(), always(b)).Mean)
	})
}

func (r results) bestRivalAt(point string) protocol { return pool{r, []string{point}}.bestRival() }

func readFamily(r results) ([]Claim, []Table) {
	all, stressed := pool{results: r}, pool{results: r}
	for _, at := range r.points {
		all.labels = append(all.labels, at.label)
		if d := r.mean(deliveryPercent(), at.label, plainAODV()).Mean; d >= 50 && d <= 90 {
			stressed.labels = append(stressed.labels, at.label)
		}
	}
	claims, tables := []Claim{worstGap(all)}, []Table{scenarioTable(all)}
	if len(stressed.labels) == 0 {
		return claims, tables
	}
	return append(gainClaims(stressed), claims...), append(tables, presetTable(stressed), ablationTable(stressed))
}

func gainClaims(p pool) []Claim {
	ours, plain, best := always(adaptivePreset()), always(plainAODV()), p.bestRival()
	return []Claim{
		aim(1, "Loss under aodv's (%)", above(50), p.saving(lossPercent(), ours, plain)),
		aim(1, "Loss under that of the best preset overall, "+best.name+" (%)", above(25), p.saving(lossPercent(), ours, always(best))),
		aim(1, "Loss under that of each scenario's best preset (%)", above(25), p.saving(lossPercent(), ours, p.bestRivalAt)),
		aim(1, "Delay under aodv's (%)", above(0), p.saving(delayMs(), ours, plain)),
		aim(1, "Control bytes under aodv's (%)", above(0), p.saving(controlKB(), ours, plain)),
	}
}

func worstGap(p pool) Claim {
	gap := func(at string) Value { return p.excess(deliveryPercent(), at, p.bestRivalAt(at), adaptivePreset()) }
	at := slices.MaxFunc(p.labels, func(a, b string) int { return cmp.Compare(gap(a).Mean, gap(b).Mean) })
	return aim(2, fmt.Sprintf("Most delivery behind another preset: %s in %s (points)", p.bestRivalAt(at).name, at), below(1), gap(at))
}

func scenarioTable(p pool) Table {
	t := Table{Title: "Delivery (%)", Axis: "scenario (best other preset)", Columns: []string{"aodv", "best other", "adaptive", "lead over the best"}}
	m, ours := deliveryPercent(), adaptivePreset()
	for _, at := range p.labels {
		best := p.bestRivalAt(at)
		t.Rows = append(t.Rows, Row{
			fmt.Sprintf("%s (%s)", at, best.name),
			[]Value{p.mean(m, at, plainAODV()), p.mean(m, at, best), p.mean(m, at, ours), p.excess(m, at, ours, best)},
		})
	}
	return t
}

// summary has a row of the four main figures for each protocol. Goodput is among them because a
// protocol could lower its share of losses by starving TCP.
func summary(title, axis string, protocols []protocol, figure func(measure, choice) Value) Table {
	t := Table{Title: title, Axis: axis, Columns: []string{"lost (% of sent)", "delay (ms)", "control (kB)", "goodput (kb/s)"}}
	for _, p := range protocols {
		row := Row{Label: p.name}
		for _, m := range []measure{lossPercent(), delayMs(), controlKB(), goodputKbps()} {
			row.Values = append(row.Values, figure(m, always(p)))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func presetTable(p pool) Table {
	title := fmt.Sprintf("Means over the %d scenarios where aodv delivers 50-90%%", len(p.labels))
	return summary(title, "preset", append([]protocol{adaptivePreset()}, rivals()...), p.level)
}

func ablationTable(p pool) Table {
	change := func(m measure, c choice) Value { return p.lead(m, c, always(adaptivePreset())) }
	return summary("Ablation: the change in those means with one mechanism off", "setting", ablations(), change)
}
