package report

import (
	"fmt"
	"slices"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

// A sheet is a table of estimates, ready to be written to a terminal or a page.
type sheet struct {
	Title   string   `json:"title"`
	Stubs   []string `json:"stubs"` // the heads of the label columns
	Columns []string `json:"columns"`
	Rows    []row    `json:"rows"`
}

type row struct {
	Labels []string `json:"labels"`
	Cells  []cell   `json:"cells"`
	Gap    bool     `json:"gap"` // it starts a new block of rows
}

type cell struct {
	Mean   string `json:"mean"`
	Margin string `json:"margin"` // empty when there is no interval
	Clear  bool   `json:"clear"`  // a difference whose interval leaves out zero
}

// sheets lays the groups out. Without a sweep the protocols stand side by side;
// with one, each point and protocol has a row, so that trends read downwards.
func sheets(groups []*group, keys []string) []sheet {
	if len(groups) == 0 {
		return []sheet{}
	}
	shown := slices.DeleteFunc(figures(), func(f figure) bool {
		return f.rare && !slices.ContainsFunc(groups, func(g *group) bool { return g.Figures[f.key].Mean != 0 })
	})
	compared := slices.DeleteFunc(figures(), func(f figure) bool { return !f.compare })
	rivals := slices.DeleteFunc(slices.Clone(groups), func(g *group) bool { return len(g.Difference) == 0 })

	var all []sheet
	if len(keys) == 0 {
		all = append(all, sideBySide("", groups, shown, means))
	} else {
		for _, s := range []section{service, routing, paths, packets} {
			within := slices.DeleteFunc(slices.Clone(shown), func(f figure) bool { return f.section != s })
			all = append(all, byPoint(string(s), keys, groups, within, means))
		}
	}
	if len(rivals) == 0 {
		return all
	}
	baseline := printable(rivals[0].Baseline)
	if slices.ContainsFunc(rivals, func(g *group) bool { return g.Baseline != rivals[0].Baseline }) {
		baseline = "each point's first protocol"
	}
	title := "Difference from " + baseline + ", seed by seed"
	if len(keys) > 0 {
		return append(all, byPoint(title, keys, rivals, compared, differences))
	}
	versus := sideBySide(title, rivals, compared, differences)
	for i := range versus.Rows {
		versus.Rows[i].Gap = false
	}
	return append(all, versus)
}

// A view returns one figure's cell for each group.
type view func(figure, []*group) []cell

func sideBySide(title string, groups []*group, shown []figure, cellsOf view) sheet {
	s := sheet{Title: title, Stubs: []string{""}}
	for _, g := range groups {
		s.Columns = append(s.Columns, printable(g.Protocol))
	}
	for i, f := range shown {
		s.Rows = append(s.Rows, row{
			Labels: []string{f.title()},
			Cells:  cellsOf(f, groups),
			Gap:    i > 0 && f.section != shown[i-1].section,
		})
	}
	return s
}

func byPoint(title string, keys []string, groups []*group, shown []figure, cellsOf view) sheet {
	s := sheet{Title: title, Rows: make([]row, len(groups))}
	for _, key := range keys {
		s.Stubs = append(s.Stubs, printable(key))
	}
	s.Stubs = append(s.Stubs, "protocol")
	for i, g := range groups {
		for _, label := range append(valuesAt(g.Point, keys), g.Protocol) {
			s.Rows[i].Labels = append(s.Rows[i].Labels, printable(label))
		}
		s.Rows[i].Gap = i > 0 && g.Protocol != groups[i-1].Protocol && !slices.Equal(g.Point, groups[i-1].Point)
	}
	for _, f := range shown {
		s.Columns = append(s.Columns, f.title())
		for i, c := range cellsOf(f, groups) {
			s.Rows[i].Cells = append(s.Rows[i].Cells, c)
		}
	}
	return s
}

func means(f figure, groups []*group) []cell {
	estimates := make([]stats.Estimate, len(groups))
	for i, g := range groups {
		estimates[i] = g.Figures[f.key]
	}
	return cells(f, estimates)
}

func differences(f figure, groups []*group) []cell {
	estimates := make([]stats.Estimate, len(groups))
	for i, g := range groups {
		estimates[i] = g.Difference[f.key]
	}
	list := cells(f, estimates)
	for i, e := range estimates {
		if e.Mean > 0 {
			list[i].Mean = "+" + list[i].Mean
		}
		list[i].Clear = e.Significant()
	}
	return list
}

func cells(f figure, estimates []stats.Estimate) []cell {
	decimals := f.decimals(estimates)
	list := make([]cell, len(estimates))
	for i, e := range estimates {
		list[i].Mean = "n/a"
		if e.N > 0 {
			list[i].Mean = f.format(e.Mean, decimals)
		}
		if e.N > 1 {
			list[i].Margin = f.format(e.CI95, decimals)
		}
	}
	return list
}

// method says what the numbers in the sheets are.
func method(groups []*group) string {
	if len(groups) == 0 {
		return "no runs"
	}
	fewest, most := groups[0].Seeds, groups[0].Seeds
	for _, g := range groups {
		fewest, most = min(fewest, g.Seeds), max(most, g.Seeds)
	}
	switch most {
	case 1:
		return "one seed, so no intervals"
	case fewest:
		return fmt.Sprintf("means of %d seeds ± 95%% confidence intervals", most)
	default:
		return fmt.Sprintf("means of %d to %d seeds ± 95%% confidence intervals", fewest, most)
	}
}

// notes returns what a reader of the sheets must also know.
func notes(groups []*group) []string {
	var anyClear, anySilent bool
	for _, g := range groups {
		anySilent = anySilent || slices.ContainsFunc(g.runs, func(r *outcome.Run) bool { return r.Delivered == 0 })
		for _, f := range figures() {
			anyClear = anyClear || f.compare && g.Difference[f.key].Significant()
		}
	}
	list := []string{}
	if anyClear {
		list = append(list, "* The interval of this difference leaves out zero.")
	}
	if anySilent {
		list = append(list, "Runs that delivered nothing are left out of delay, fairness and hops.")
	}
	return list
}
