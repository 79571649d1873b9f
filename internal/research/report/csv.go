package report

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"mcrd/internal/research/sim/outcome"
)

// CSV writes a row for each run, with a column for each swept key and each
// figure. A figure that a run does not have is left empty.
func CSV(w io.Writer, results outcome.Results) error {
	keys, all := sweptKeys(results.Runs), figures()
	header := []string{"scenario", "protocol", "seed"}
	for _, key := range keys {
		header = append(header, escapeFormula(key))
	}
	for _, f := range all {
		header = append(header, f.key)
	}
	rows := [][]string{header}
	for i := range results.Runs {
		run := &results.Runs[i]
		row := []string{escapeFormula(results.Scenario), escapeFormula(run.Protocol), strconv.FormatUint(run.Seed, 10)}
		for _, value := range valuesAt(run.Point, keys) {
			row = append(row, escapeFormula(value))
		}
		for _, f := range all {
			cell := ""
			if v, ok := f.of(run); ok {
				cell = strconv.FormatFloat(v, 'f', -1, 64)
			}
			row = append(row, cell)
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// escapeFormula keeps a spreadsheet from running a label, by an apostrophe
// before it. A signed number stays a number. Where the comma is the decimal
// mark, spreadsheets start a cell at each semicolon, so those count as starts.
func escapeFormula(label string) string {
	if _, err := strconv.ParseFloat(label, 64); err == nil && !strings.ContainsAny(label, "iIxX_") {
		return label
	}
	cells := strings.Split(printable(label), ";")
	for i, cell := range cells {
		if strings.IndexAny(strings.TrimLeft(cell, ` "`), "=+-@＝＋－＠") == 0 {
			cells[i] = "'" + cell
		}
	}
	return strings.Join(cells, ";")
}
