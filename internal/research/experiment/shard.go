package experiment

import (
	"fmt"
	"runtime/debug"
	"strconv"
	"strings"

	"mcrd/internal/research/sim/outcome"
)

// A Shard is one of several parts of a plan. They take its runs in turn, which evens out the work.
type Shard struct {
	Index int `json:"index"` // from 1
	Count int `json:"count"`
}

// ParseShard reads "i/n".
func ParseShard(text string) (Shard, error) {
	index, count, _ := strings.Cut(text, "/")
	i, errIndex := strconv.Atoi(index)
	n, errCount := strconv.Atoi(count)
	if s := (Shard{i, n}); errIndex == nil && errCount == nil && s.valid() {
		return s, nil
	}
	return Shard{}, fmt.Errorf("%q is not i/n with i from 1 to n and n at most %d, as in 3/8", text, maxRuns)
}

func (s Shard) valid() bool { return 1 <= s.Index && s.Index <= s.Count && s.Count <= maxRuns }

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// size returns how many of a plan's runs fall to the shard.
func (s Shard) size(total int) int { return (total + s.Count - s.Index) / s.Count }

// place returns where the shard's run i stands among the plan's.
func (s Shard) place(i int) int { return i*s.Count + s.Index - 1 }

// A Part holds the runs of one shard, and what [Merge] needs to know that parts belong together.
type Part struct {
	Shard     Shard  `json:"shard"`
	Plan      string `json:"plan"`  // a digest of all that decides the results
	Build     string `json:"build"` // the revision of mcrd, if it is known
	TotalRuns int    `json:"total_runs"`
	outcome.Results
}

func revision() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				return setting.Value
			}
		}
	}
	return ""
}
