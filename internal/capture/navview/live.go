package navview

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"mcrd/internal/capture"
	"mcrd/pkg/nav"
)

// A Sample is one reading of a live monitor.
type Sample struct {
	Time   time.Duration // since watching began
	Load   nav.Load
	Totals nav.Totals
	// Channels cover all the time since watching began.
	Channels []capture.Channel
	First    bool
}

// LiveChart writes a sample as a line with a bar, so that a chart grows down the terminal.
// If the monitor has changed channel, a figure for each follows the bar.
func LiveChart(w io.Writer, s Sample) error {
	const width = 40
	var line strings.Builder
	if s.First {
		fmt.Fprintf(&line, "%8s %9s %6s %9s  0%%%*s\n", "time", "frames", navCell+" NAV", airtimeCell+" airtime", width, "100%")
	}
	fmt.Fprintf(&line, "%7.1fs %9d %5.1f%% %8.1f%%  │", s.Time.Seconds(), s.Totals.Frames, 100*s.Load.NAV, 100*s.Load.Airtime)
	for i := range width {
		line.WriteString(cell(s.Load, (float64(i)+0.5)/width))
	}
	line.WriteString("│")
	if len(s.Channels) > 1 {
		for _, c := range s.Channels {
			fmt.Fprintf(&line, "  %d MHz %.0f%%", c.Frequency, 100*c.Busy())
		}
	}
	_, err := fmt.Fprintln(w, line.String())
	return err
}

// LiveJSON writes a sample as one line: the totals and channels so far, and the present load.
func LiveJSON(w io.Writer, s Sample) error {
	return json.NewEncoder(w).Encode(struct {
		totalsJSON
		pointJSON
		Channels []channelJSON `json:"channels"`
	}{newTotalsJSON(s.Totals), newPointJSON(s.Time, s.Load), newChannelsJSON(s.Channels)})
}

// LiveCSV writes a sample as a row with the columns of [CSV].
func LiveCSV(w io.Writer, s Sample) error {
	row := csvRow(0, s.Time, s.Load)
	if s.First {
		row = csvHeader + row
	}
	_, err := io.WriteString(w, row)
	return err
}
