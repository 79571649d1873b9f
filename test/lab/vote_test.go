package lab

import (
	"errors"
	"strings"
	"testing"
)

// mostMisses is how many runs may be outvoted.
const mostMisses = 2

// mostly requires that a claim holds in a majority of up to five runs, and logs each miss. No two
// runs of the lab have the same collisions, and one lost broadcast can cost a second or hide a path.
// What must never happen, such as a daemon's crash, is not put to the vote: it fails the test.
func mostly(t *testing.T, run func() (miss error)) {
	t.Helper()
	misses, carried := vote(run)
	if len(misses) > 0 {
		t.Logf("missed in %d of the runs:\n%v", len(misses), errors.Join(misses...))
	}
	if !carried {
		t.Error("the claim failed in most runs")
	}
}

func vote(run func() error) (misses []error, carried bool) {
	for held := 0; held <= len(misses); {
		if err := run(); err == nil {
			held++
		} else if misses = append(misses, err); len(misses) > mostMisses {
			return misses, false
		}
	}
	return misses, true
}

func TestVoteEndsAtAMajority(t *testing.T) {
	for runs, want := range map[string]bool{"+": true, "-++": true, "-+-++": true, "--+++": true, "---": false, "-+--": false, "--++-": false} {
		left := runs
		misses, carried := vote(func() (miss error) {
			if left[0] == '-' {
				miss = errors.New("a miss")
			}
			left = left[1:]
			return miss
		})
		if carried != want || left != "" || len(misses) != strings.Count(runs, "-") {
			t.Errorf("%s: carried %t with %d misses, and %q not run", runs, carried, len(misses), left)
		}
	}
}
