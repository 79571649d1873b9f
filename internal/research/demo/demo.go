package demo

import (
	"context"
	"slices"
	"time"

	"mcrd/internal/config"
	"mcrd/internal/research/experiment"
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

// Run plays the scenario under both protocols at once. progress is as for [experiment.RunJobs].
func Run(ctx context.Context, engine Engine, seed uint64, progress func(done float64)) (Result, error) {
	s, err := scenario.Load(scenarioName)
	if err != nil {
		return Result{}, err
	}
	r := Result{Results: outcome.Results{Format: outcome.Format, Scenario: scenarioName}, Engine: engine, world: s.World(seed)}
	protocols := []string{baseline, config.DefaultProtocol}
	jobs, warnings := make([]experiment.Job, len(protocols)), make([]string, len(protocols))
	for i, protocol := range protocols {
		jobs[i] = experiment.Job{Name: protocol, Play: func(ctx context.Context, reached func(float64)) (outcome.Run, error) {
			tick := func(now time.Duration) { reached(now.Seconds() / r.world.Duration.Seconds()) }
			if engine == Simulator {
				return sim.Run(ctx, r.world, sim.Options{Protocol: protocol, Seed: seed, Progress: tick})
			}
			warn := func(message string) { warnings[i] = protocol + ": " + message } // each sums up those before it
			return lab.Run(ctx, r.world, lab.Options{Protocol: protocol, Seed: seed, Progress: tick, Warn: warn})
		}}
	}
	if r.Runs, err = experiment.RunJobs(ctx, jobs, len(jobs), progress); err != nil {
		return Result{}, err
	}
	r.Warnings = slices.DeleteFunc(warnings, func(w string) bool { return w == "" })
	return r, nil
}
