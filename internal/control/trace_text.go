package control

import (
	"bytes"
	"fmt"
	"io"
	"text/tabwriter"
)

// WriteText lays the trace out for a person. It leaves the problem to the caller, and writes nothing without a route.
func (t Trace) WriteText(w io.Writer) error {
	r := t.Route
	if r == nil {
		return nil
	}
	var text bytes.Buffer
	found := "already known"
	if t.Search != nil {
		found = fmt.Sprintf("found in %.0f ms", 1000**t.Search)
	}
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "Route\t%s via %v on %s, %s\nHops\t%d\nCost\t%.3g %s\nWhy\t%s\n",
		r.Destination, r.NextHop, r.Interface, found, r.Hops, r.Cost, r.Metric, r.Reason)
	fmt.Fprintln(out, "\nHOP\tNODE\tBUSY\tQUEUE")
	for i, hop := range t.Hops {
		fmt.Fprintf(out, "%d\t%v\t%s\t%s\n", i, hop.Address, percent(hop.Busy), optional("%d", hop.Queue))
	}
	_ = out.Flush() // a buffer takes everything
	_, err := text.WriteTo(w)
	return err
}
