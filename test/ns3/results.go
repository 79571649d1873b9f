package ns3

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	resultsFile = "cells.tsv"
	header      = "set\tstandard\tmcs\twidth\tstreams\trts\tpayload\tsenders\tradius\tstretch\tpairs\tgoodput_mbps\n"
)

// A Set is cells that were chosen for one purpose.
type Set string

// The sets.
const (
	Tuning   Set = "tuning"   // against which the medium was developed
	HeldOut  Set = "held-out" // drawn at random, to judge it
	Geometry Set = "geometry" // whose signals differ in strength, or whose receivers are several
)

// A Point is a cell in a set.
type Point struct {
	Set Set
	Cell
}

// A Result is what ns-3 made of a Point.
type Result struct {
	Point
	// Goodput is in Mb/s.
	Goodput float64
}

// WriteResults writes the table into dir.
func WriteResults(dir string, results []Result) error {
	table := []byte(header)
	for _, r := range results {
		table = fmt.Appendf(table, "%s\t%s\t%d\t%d\t%d\t%t\t%d\t%d\t%v\t%v\t%t\t%v\n",
			r.Set, r.Standard, r.MCS, r.Width, r.Streams, r.RTS, r.Payload, r.Senders, r.Radius, r.Stretch, r.Pairs, r.Goodput)
	}
	return os.WriteFile(filepath.Join(dir, resultsFile), table, 0o644)
}

// ReadResults reads the table in dir.
func ReadResults(dir string) ([]Result, error) {
	path := filepath.Join(dir, resultsFile)
	table, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var results []Result
	for line := range strings.Lines(strings.TrimPrefix(string(table), header)) {
		var r Result
		if _, err := fmt.Sscanln(line,
			&r.Set, &r.Standard, &r.MCS, &r.Width, &r.Streams, &r.RTS, &r.Payload, &r.Senders, &r.Radius, &r.Stretch, &r.Pairs, &r.Goodput,
		); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, len(results)+2, err)
		}
		results = append(results, r)
	}
	return results, nil
}
