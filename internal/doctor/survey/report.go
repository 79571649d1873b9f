package survey

import (
	"cmp"
	"fmt"
	"io"
	"text/tabwriter"
)

// An Answer says whether a driver gives something, or how.
type Answer string

// The answers.
const (
	Yes Answer = "yes"
	// Lacks means that it did not come although it should have.
	Lacks Answer = "lacks"
	// NotSeen means that there was nothing to judge by.
	NotSeen Answer = "not seen"
	// Implausible means that a survey's time is there, but cannot be true.
	Implausible Answer = "implausible"

	// Each, Shared and Last say which subframes of an A-MPDU bear a TSFT of their own, as driver.Stamps does.
	Each   Answer = "each"
	Shared Answer = "shared"
	Last   Answer = "last"
)

// A Row is one thing that a driver may give.
type Row struct {
	Group string `json:"group"`
	Item  string `json:"item"`
	Seen  Answer `json:"seen"`
	// Profile is empty if there is no profile, or it does not say.
	Profile Answer `json:"profile,omitempty"`
	// Differs says that what was seen contradicts the profile.
	Differs bool `json:"differs"`
	// Detail gives the grounds of Seen.
	Detail string `json:"detail,omitempty"`
}

// A Report is what `mcrd doctor --survey --json` prints.
type Report struct {
	Driver   string `json:"driver"`
	Firmware string `json:"firmware,omitempty"`
	Kernel   string `json:"kernel"`
	// Profile names the driver's profile, if it has one.
	Profile   string `json:"profile,omitempty"`
	Mode      string `json:"mode"`
	Frequency int    `json:"frequency_mhz"`
	// Width is 0 for a non-HT channel.
	Width   int     `json:"width_mhz"`
	Seconds float64 `json:"seconds"`
	// Stations is the most that the driver listed at one time.
	Stations    int   `json:"stations"`
	Differences int   `json:"differences"`
	Rows        []Row `json:"rows"`
}

// WriteText writes the report as a table.
func (r *Report) WriteText(w io.Writer) error {
	width := "non-HT"
	if r.Width != 0 {
		width = fmt.Sprintf("%d MHz wide", r.Width)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Driver %s, firmware %s, Linux %s. Profile: %s.\n", r.Driver, cmp.Or(r.Firmware, "N/A"), r.Kernel, cmp.Or(r.Profile, "none"))
	fmt.Fprintf(table, "Watched for %.0f s in %s mode on %d MHz, %s. Stations: %d.\n\n", r.Seconds, r.Mode, r.Frequency, width, r.Stations)
	fmt.Fprintln(table, "GROUP\tITEM\tSEEN\tPROFILE\tDETAIL")
	for _, row := range r.Rows {
		profile := cmp.Or(row.Profile, "-")
		if row.Differs {
			profile += " (DIFFERS)"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", row.Group, row.Item, row.Seen, profile, cmp.Or(row.Detail, "-"))
	}
	fmt.Fprintf(table, "\nDifferences: %d. %q means that there was nothing to judge by.\n", r.Differences, NotSeen)
	return table.Flush()
}
