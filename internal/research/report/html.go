package report

import (
	"embed"
	"encoding/json"
	"html"
	"io"
	"strings"

	"mcrd/internal/research/sim/outcome"
)

// The charts are drawn in the browser, by Chart.js. Embedded files cost the
// daemon, which shares this binary, no memory until they are read; a plotting
// package in Go, or html/template, would run its initialisers in every process.
//
//go:embed page
var pageFiles embed.FS

// HTML writes one page that needs no other file and no network: charts with
// intervals, the tables, and a map for each protocol and sweep point at which
// some run has a timeline.
func HTML(w io.Writer, results outcome.Results) error {
	// Marshal escapes '<', so no label can end the element that holds the data.
	data, err := json.Marshal(newPage(results))
	if err != nil {
		return err
	}
	frame, err := pageFiles.ReadFile("page/page.html")
	if err != nil {
		return err
	}
	slots := []string{"{{data}}", string(data), "{{scenario}}", html.EscapeString(printable(results.Scenario))}
	for _, name := range []string{
		"lib/LICENSE", "lib/chart.min.js", "lib/error-bars.min.js", "page.css", "dom.js", "charts.js", "mesh.js", "map.js", "main.js",
	} {
		text, err := pageFiles.ReadFile("page/" + name)
		if err != nil {
			return err
		}
		slots = append(slots, "{{"+name+"}}", string(text))
	}
	// A Replacer makes one pass, so a label that looks like a slot is left alone.
	_, err = strings.NewReplacer(slots...).WriteString(w, string(frame))
	return err
}
