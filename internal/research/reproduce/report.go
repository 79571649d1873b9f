package reproduce

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// A Report is the outcome of one paper's experiments.
type Report struct {
	Paper  string  `json:"paper"`
	Title  string  `json:"title"`
	Quick  bool    `json:"quick"`
	Seeds  int     `json:"seeds"`
	Rule   string  `json:"rule"`
	Claims []Claim `json:"claims"`
	Tables []Table `json:"tables"`
}

// A Table holds the data of one of a paper's figures.
type Table struct {
	Title   string   `json:"title"`
	Axis    string   `json:"axis"` // what the rows' labels are
	Columns []string `json:"columns"`
	Rows    []Row    `json:"rows"`
}

// A Row has a value for each column of its table.
type Row struct {
	Label  string  `json:"label"`
	Values []Value `json:"values"`
}

func (t Table) cells() [][]string {
	lines := [][]string{append([]string{t.Axis}, t.Columns...)}
	for _, row := range t.Rows {
		line := []string{row.Label}
		for _, v := range row.Values {
			line = append(line, v.String())
		}
		lines = append(lines, line)
	}
	return lines
}

func (r Report) claimCells() [][]string {
	lines := [][]string{{"source", "claim", either(r.Rule == aimRule, "aim", "paper"), "measured", "verdict"}}
	for _, c := range r.Claims {
		lines = append(lines, []string{c.Source, c.Text, c.Paper, c.Measured.String(), string(c.Verdict)})
	}
	return lines
}

func (r Report) method() string {
	text := fmt.Sprintf("Means over seeds 1 to %d, with 95%% intervals. Protocols are compared seed by seed.", r.Seeds)
	if r.Quick {
		text += " Quick run: fewer points or shorter scenarios than the full one."
	}
	return text
}

// Text gives the report for a terminal. The claims come last, so that they stay in view.
func (r Report) Text() string {
	var b strings.Builder
	section := func(title string, lines [][]string) {
		fmt.Fprintf(&b, "\n%s\n", title)
		columns := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
		for _, line := range lines {
			fmt.Fprintf(columns, "  %s\n", strings.Join(line, "\t"))
		}
		_ = columns.Flush() // a Builder takes everything
	}
	fmt.Fprintf(&b, "%s\n%s\n", r.Title, r.method())
	for _, t := range r.Tables {
		section(t.Title, t.cells())
	}
	section("Claims", r.claimCells())
	fmt.Fprintf(&b, "\n%s\n", r.Rule)
	return b.String()
}

// Markdown gives the claims and tables in Markdown.
func (r Report) Markdown() string {
	var b strings.Builder
	section := func(title string, lines [][]string) {
		fmt.Fprintf(&b, "\n**%s**\n\n", title)
		for i, line := range lines {
			fmt.Fprintf(&b, "| %s |\n", strings.Join(line, " | "))
			if i == 0 {
				fmt.Fprintf(&b, "%s|\n", strings.Repeat("|---", len(line)))
			}
		}
	}
	fmt.Fprintln(&b, r.method())
	section("Claims", r.claimCells())
	for _, t := range r.Tables {
		section(t.Title, t.cells())
	}
	return b.String()
}
