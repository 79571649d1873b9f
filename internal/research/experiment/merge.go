package experiment

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"mcrd/internal/research/sim/outcome"
)

// Write stores a part in the form that [Merge] reads.
func (p Part) Write(w io.Writer) error { return json.NewEncoder(w).Encode(p) }

func readPart(path string) (Part, error) {
	f, err := os.Open(path)
	if err != nil {
		return Part{}, err
	}
	defer f.Close()
	var p Part
	decoder := json.NewDecoder(f)
	switch err := decoder.Decode(&p); {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return p, fmt.Errorf("%s: empty or cut short; did its shard finish?", path)
	case p.Format != 0 && p.Format != outcome.Format:
		return p, fmt.Errorf("%s: in format %d, and this mcrd reads format %d", path, p.Format, outcome.Format)
	case err != nil:
		return p, fmt.Errorf("%s: not the output of mcrd sim --shard: %w", path, err)
	case p.Format == 0 || !p.Shard.valid() || p.TotalRuns < 1 || p.TotalRuns > maxRuns:
		return p, fmt.Errorf("%s: not the output of mcrd sim --shard", path)
	case len(p.Runs) != p.Shard.size(p.TotalRuns):
		return p, fmt.Errorf("%s: has %d runs, but shard %v should have %d", path, len(p.Runs), p.Shard, p.Shard.size(p.TotalRuns))
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return p, fmt.Errorf("%s: more text follows the part; keep each shard in a file of its own", path)
	}
	return p, nil
}

// Merge reads the files of all parts of a plan, in any order, and returns what [Run] would have.
func Merge(paths []string) (outcome.Results, error) {
	var (
		first Part
		runs  []outcome.Run
		from  = map[int]string{}
	)
	for i, path := range paths {
		p, err := readPart(path)
		if err != nil {
			return outcome.Results{}, err
		}
		if i == 0 {
			first, runs = p, make([]outcome.Run, p.TotalRuns)
		}
		if why := p.differsFrom(first); why != "" {
			return outcome.Results{}, fmt.Errorf("%s does not belong with %s: %s", path, paths[0], why)
		}
		if other, twice := from[p.Shard.Index]; twice {
			return outcome.Results{}, fmt.Errorf("%s and %s are both shard %v", other, path, p.Shard)
		}
		from[p.Shard.Index] = path
		for n, run := range p.Runs {
			runs[p.Shard.place(n)] = run
		}
	}
	if len(from) < first.Shard.Count {
		return outcome.Results{}, missing(from, first.Shard.Count)
	}
	first.Runs = runs
	return first.Results, nil
}

func (p Part) differsFrom(q Part) string {
	switch {
	case p.Shard.Count != q.Shard.Count:
		return fmt.Sprintf("they are shards %v and %v", p.Shard, q.Shard)
	case p.Plan != q.Plan || p.TotalRuns != q.TotalRuns:
		return "their scenario, its files or the flags differ"
	case p.Build != q.Build:
		return fmt.Sprintf("different builds of mcrd made them, %.12q and %.12q", p.Build, q.Build)
	}
	return ""
}

func missing(present map[int]string, count int) error {
	const mostNamed = 10
	var names []string
	for i := 1; i <= count; i++ {
		if _, ok := present[i]; ok {
			continue
		}
		if len(names) == mostNamed {
			names = append(names, "...")
			break
		}
		names = append(names, Shard{i, count}.String())
	}
	return fmt.Errorf("missing %d of %d shards: %s", count-len(present), count, strings.Join(names, ", "))
}
