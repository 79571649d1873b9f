package control

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

const absent = "-"

// WriteText lays the status out for a person.
func (s Status) WriteText(w io.Writer) error {
	buffered := bufio.NewWriter(w) // keeps the first error for Flush
	out := tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)
	s.writeSummary(out)
	s.writeInterfaces(out)
	s.writeUplinks(out)
	s.writeGateways(out)
	s.writeNeighbours(out)
	s.writeRoutes(out)
	s.writeLacks(out)
	s.writeCounters(out)
	if err := out.Flush(); err != nil {
		return err
	}
	return buffered.Flush()
}

func (s Status) writeSummary(w io.Writer) {
	node, load := "waiting for an interface with an address", "unknown"
	if s.Address != nil {
		node = fmt.Sprintf("%v in %s", s.Address, joined(s.Prefixes, ", "))
	}
	if s.Busy != nil {
		load = fmt.Sprintf("%s busy, by %s", percent(s.Busy), optional("%s", s.LoadSource))
	}
	uptime := time.Duration(s.Uptime) * time.Second
	fmt.Fprintf(w, "Node\t%s\nProtocol\t%s\nUptime\t%v\nLoad\t%s\n", node, s.Protocol, uptime, load)
	if len(s.Keys) > 0 {
		fmt.Fprintf(w, "Keys\t%s\n", strings.Join(s.Keys, ", "))
	}
	for _, c := range s.Conflicts {
		fmt.Fprintf(w, "Conflict\tanother node used this node's address %.0fs ago: %s\n", c.Heard, c.Evidence)
	}
}

func (s Status) writeInterfaces(w io.Writer) {
	fmt.Fprintln(w, "\nINTERFACE\tSTATE\tADDRESSES\tMONITOR\tNAV\tAIRTIME\tSURVEY\tQUEUE\tMARKING\tCOST")
	for _, i := range s.Interfaces {
		cost := strconv.Itoa(max(i.Cost, 1)) // a daemon of an earlier release gives none
		if i.Backup {
			cost += ", backup"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\t%s\n", i.Name, i.State, joined(i.Addresses, " "), optional("%s", i.Monitor),
			percent(i.NAV), percent(i.Airtime), percent(i.Survey), optional("%d", i.Queue), percent(&i.MarkRate), cost)
	}
}

func (s Status) writeUplinks(w io.Writer) {
	var rows []string
	for _, u := range s.Uplinks {
		rows = append(rows, fmt.Sprintf("%s\t%v\t%s\t%v\t%s\n", u.Interface, u.Network, u.State, time.Duration(u.Since)*time.Second, u.Why))
	}
	writeRows(w, "UPLINK\tNETWORK\tSTATE\tFOR\tWHY", rows)
}

func (s Status) writeGateways(w io.Writer) {
	var rows []string
	for _, g := range s.Gateways {
		address, state := "unnamed", "remembered"
		if g.Address != nil {
			address = g.Address.String()
		}
		if g.InUse {
			state = "in use"
		}
		rows = append(rows, fmt.Sprintf("%s\t%v\t%s\t%d\t%.3g\t%d\t%s\n", address, g.Network, state, g.Hops, g.Cost, g.Preference, g.Why))
	}
	writeRows(w, "GATEWAY\tNETWORK\tSTATE\tHOPS\tCOST\tPREFERENCE\tWHY", rows)
}

func (s Status) writeNeighbours(w io.Writer) {
	if len(s.Neighbours) == 0 {
		fmt.Fprintln(w, "\nNo neighbours heard lately.")
		return
	}
	fmt.Fprintln(w, "\nNEIGHBOUR\tINTERFACE\tHEARD\tSIGNAL\tRATE\tLINK")
	for _, n := range s.Neighbours {
		link := "usable"
		if n.Blacklisted {
			link = "one-way, avoided"
		}
		fmt.Fprintf(w, "%v\t%s\t%.1fs ago\t%s\t%s\t%s\n", n.Address, n.Interface, n.Heard,
			optional("%d dBm", n.Signal), optional("%g Mb/s", n.Rate), link)
	}
}

func (s Status) writeRoutes(w io.Writer) {
	if len(s.Routes) == 0 {
		fmt.Fprintln(w, "\nNo routes. They are found when traffic needs them.")
		return
	}
	fmt.Fprintln(w, "\nDESTINATION\tNEXT HOP\tINTERFACE\tHOPS\tRELAYS\tCOST\tEXPIRES\tWHY")
	for _, r := range s.Routes {
		cost := fmt.Sprintf("%.3g %s", r.Cost, r.Metric)
		if r.Metric == "hops" {
			cost = absent // the hops have their own column
		}
		fmt.Fprintf(w, "%s\t%v\t%s\t%d\t%s\t%s\t%.1fs\t%s\n", r.scope(), r.NextHop, r.Interface, r.Hops,
			joined(r.Path, " > "), cost, r.Expires, r.Reason)
	}
}

// scope tells apart the routes that have one destination.
func (r Route) scope() string {
	text := r.Destination
	if r.Source.IsValid() {
		text += " from " + r.Source.String()
	}
	if r.Gateway.IsValid() {
		text += " by " + r.Gateway.String()
	}
	return text
}

func (s Status) writeLacks(w io.Writer) {
	var rows []string
	for _, lack := range s.Lacks {
		rows = append(rows, fmt.Sprintf("%s\t%s\n", lack.What, lack.Why))
	}
	for _, i := range s.Interfaces {
		for _, lack := range i.Lacks {
			rows = append(rows, fmt.Sprintf("%s on %s\t%s\n", lack.What, i.Name, lack.Why))
		}
	}
	writeRows(w, "MISSING\tWHY", rows)
}

// writeCounters leaves out the zeros, which are most of them.
func (s Status) writeCounters(w io.Writer) {
	var rows []string
	for _, name := range slices.Sorted(maps.Keys(s.Counters)) {
		if count := s.Counters[name]; count > 0 {
			rows = append(rows, fmt.Sprintf("%s\t%d\n", strings.ReplaceAll(name, "_", " "), count))
		}
	}
	writeRows(w, "COUNTER\tCOUNT", rows)
}

func writeRows(w io.Writer, heading string, rows []string) {
	if len(rows) > 0 {
		fmt.Fprintf(w, "\n%s\n%s", heading, strings.Join(rows, ""))
	}
}

func optional[T any](format string, value *T) string {
	if value == nil {
		return absent
	}
	return fmt.Sprintf(format, *value)
}

func percent(fraction *float64) string {
	if fraction == nil {
		return absent
	}
	return fmt.Sprintf("%.0f%%", 100**fraction)
}

func joined[T fmt.Stringer](list []T, separator string) string {
	if len(list) == 0 {
		return absent
	}
	texts := make([]string, len(list))
	for i, entry := range list {
		texts[i] = entry.String()
	}
	return strings.Join(texts, separator)
}
