package navview

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"mcrd/internal/capture"
	"mcrd/pkg/nav"
)

const (
	chartRows    = 8
	chartColumns = 70 // with the axis, it fits in 80

	navCell     = "█"
	airtimeCell = "░"
)

// Chart writes each radio's counts and a chart of its load over time.
func Chart(w io.Writer, result *capture.Result) error {
	out := bufio.NewWriter(w)
	if len(result.Radios) == 0 {
		fmt.Fprintln(out, "The capture has no frames.")
	}
	for i := range result.Radios {
		if i > 0 {
			fmt.Fprintln(out)
		}
		writeRadio(out, i, &result.Radios[i])
	}
	return out.Flush()
}

func writeRadio(out io.Writer, number int, r *capture.Radio) {
	fmt.Fprintf(out, "Radio %d", number)
	if r.Name != "" {
		fmt.Fprintf(out, " %q", r.Name) // quoted, since a file can put escape codes in it
	}
	fmt.Fprintf(out, " (%s): %v", capture.LinkName(r.Link), brief(r.Span))
	if !r.Start.IsZero() {
		fmt.Fprintf(out, " from %s UTC", r.Start.Format(time.DateTime))
	}
	fmt.Fprintf(out, "\nframes %d, RTS %d, CTS %d, damaged %d\n\n", r.Frames, r.RTS, r.CTS, r.Damaged)

	columns := resample(r.Series)
	var peak nav.Load
	for _, c := range columns {
		peak = nav.Load{NAV: max(peak.NAV, c.NAV), Airtime: max(peak.Airtime, c.Airtime)}
	}
	if len(columns) > 1 {
		writePlot(out, columns, max(peak.NAV, peak.Airtime), r.Span)
	}
	const legend = "%s %-7s  mean %5.1f%%  peak %5.1f%%  total %v\n"
	mean := r.Mean()
	fmt.Fprintf(out, legend, navCell, "NAV", 100*mean.NAV, 100*peak.NAV, brief(r.NAV))
	fmt.Fprintf(out, legend, airtimeCell, "airtime", 100*mean.Airtime, 100*peak.Airtime, brief(r.Airtime))

	if len(r.Channels) > 1 {
		fmt.Fprintln(out, "The radio changed channel, so the figures above are of a mixture. By airtime:")
		for _, c := range r.Channels {
			fmt.Fprintf(out, "%6d MHz  %5.1f%% busy in %v\n", c.Frequency, 100*c.Busy(), brief(c.Listened))
		}
	}
	if r.RTS+r.CTS == 0 {
		fmt.Fprintln(out, "No RTS or CTS was heard, so NAV says nothing here: go by airtime.")
	}
	if r.Unrated > 0 {
		fmt.Fprintf(out, "Airtime is a lower bound: no rate is given for %d of the frames.\n", r.Unrated)
	}
}

// resample merges a series into no more columns than the chart has.
func resample(series []capture.Point) []nav.Load {
	columns := make([]nav.Load, min(len(series), chartColumns))
	for i := range columns {
		points := series[i*len(series)/len(columns) : (i+1)*len(series)/len(columns)]
		last := points[len(points)-1]
		length := max(last.Start+last.Length-points[0].Start, 1)
		for _, p := range points {
			weight := float64(p.Length) / float64(length)
			columns[i].NAV += weight * p.NAV
			columns[i].Airtime += weight * p.Airtime
		}
	}
	return columns
}

// writePlot draws the columns against a scale that just holds peak.
func writePlot(out io.Writer, columns []nav.Load, peak float64, span time.Duration) {
	top := 1.0
	for _, scale := range []float64{0.8, 0.4, 0.2, 0.1, 0.04, 0.02, 0.01} {
		if peak <= scale {
			top = scale
		}
	}
	repeat := chartColumns / len(columns)
	for row := chartRows; row > 0; row-- {
		line := "      │"
		if row%(chartRows/2) == 0 {
			line = fmt.Sprintf("%4.3g%% ┤", 100*top*float64(row)/chartRows)
		}
		var cells strings.Builder
		for _, load := range columns {
			cells.WriteString(strings.Repeat(cell(load, top*(float64(row)-0.5)/chartRows), repeat))
		}
		fmt.Fprintln(out, line+strings.TrimRight(cells.String(), " "))
	}
	width := repeat * len(columns)
	fmt.Fprintf(out, "   0%% └%s\n       0s%*v\n", strings.Repeat("─", width), width-2, brief(span))
}

// cell is the part of a bar that stands for level.
func cell(load nav.Load, level float64) string {
	switch {
	case load.NAV >= level:
		return navCell
	case load.Airtime >= level:
		return airtimeCell
	default:
		return " "
	}
}

// brief rounds a time to three figures, or to the second.
func brief(d time.Duration) time.Duration {
	if d >= time.Minute {
		return d.Round(time.Second)
	}
	return d.Round(time.Duration(math.Pow10(int(math.Log10(float64(max(d, 1000)))) - 2)))
}
