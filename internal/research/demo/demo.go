package demo

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"mcrd/internal/config"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

const (
	scenarioName = "demo"
	baseline     = "aodv"
)

// Options say how the demo is played.
type Options struct {
	Seed uint64
	// Progress, if not nil, is told the share that is done, from 0 to 1.
	Progress func(float64)
}

// An Engine is what plays the scenario.
type Engine string

// The engines.
const (
	Lab       Engine = "lab" // real daemons
	Simulator Engine = "simulator"
)

// A Result is what the demo measured. Its runs are plain AODV's and then mcrd's.
type Result struct {
	outcome.Results
	Engine Engine `json:"engine"`
	// Warnings are the labs' reasons to doubt their figures.
	Warnings []string `json:"warnings,omitempty"`

	world world.World
}

// Run plays the scenario under both protocols at once.
func Run(ctx context.Context, engine Engine, o Options) (Result, error) {
	s, err := scenario.Load(scenarioName)
	if err != nil {
		return Result{}, err
	}
	protocols := []string{baseline, config.DefaultProtocol}
	r := Result{
		Results: outcome.Results{Format: outcome.Format, Scenario: scenarioName, Runs: make([]outcome.Run, len(protocols))},
		Engine:  engine, world: s.World(o.Seed),
	}
	var mu sync.Mutex
	done := make([]time.Duration, len(protocols))
	warnings := make([]string, len(protocols))
	group, ctx := errgroup.WithContext(ctx)
	for i, protocol := range protocols {
		progress := func(now time.Duration) {
			mu.Lock()
			defer mu.Unlock()
			if done[i] = now; o.Progress != nil {
				o.Progress(slices.Min(done).Seconds() / r.world.Duration.Seconds())
			}
		}
		warn := func(message string) {
			mu.Lock()
			defer mu.Unlock()
			warnings[i] = protocol + ": " + message // each sums up those before it
		}
		group.Go(func() (err error) {
			if engine == Lab {
				r.Runs[i], err = lab.Run(ctx, r.world, lab.Options{Protocol: protocol, Seed: o.Seed, Progress: progress, Warn: warn})
			} else {
				r.Runs[i], err = sim.Run(ctx, r.world, sim.Options{Protocol: protocol, Seed: o.Seed, Progress: progress})
			}
			if err != nil {
				return fmt.Errorf("%s: %w", protocol, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return Result{}, err
	}
	r.Warnings = slices.DeleteFunc(warnings, func(w string) bool { return w == "" })
	return r, nil
}
