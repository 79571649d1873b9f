package simulated

import (
	"path/filepath"
	"slices"
	"testing"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/experiment"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
	"mcrd/test/testenv"
)

const seeds = 20

// play runs a built-in scenario or one of the lab's on every seed, with changes as --set takes them.
func play(t *testing.T, name, protocol string, sets ...string) []outcome.Run {
	t.Helper()
	if filepath.Ext(name) != "" {
		name = filepath.Join("..", "testdata", name)
	}
	s, err := scenario.Load(name)
	testenv.Must(t, err)
	changes := make([]settings.Setting, len(sets))
	for i, text := range sets {
		changes[i], err = settings.Parse(text)
		testenv.Must(t, err)
	}
	s, err = s.With(changes)
	testenv.Must(t, err)
	results, err := experiment.Run(t.Context(), experiment.Plan{Scenario: s, Protocols: []string{protocol}, Seeds: seeds})
	testenv.Must(t, err)
	return results.Runs
}

func mean(runs []outcome.Run, figure func(outcome.Run) float64) float64 {
	values := make([]float64, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	return stats.Mean(values).Mean
}

func breaks(r outcome.Run) float64 { return float64(r.Breaks) }

// lastVia returns when a flow's last packet by way of a node arrived, or 0 if none did.
func lastVia(f outcome.Flow, node int) (seconds float64) {
	for _, p := range f.Paths {
		if slices.Contains(p.Nodes, node) {
			seconds = max(seconds, p.LastS)
		}
	}
	return seconds
}
