package reproduce

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"mcrd/internal/research/experiment"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
)

// The seeds that are run unless the caller says.
const (
	defaultSeeds = 10
	quickSeeds   = 3
)

// Options say how thoroughly to run a paper's experiments.
type Options struct {
	Quick bool
	// Seeds is how many to run, from seed 1. Zero means the default; an interval needs two.
	Seeds int
	// Progress, if set, is told the share of the work that is done, from 0 to 1. Calls never overlap.
	Progress func(done float64)
}

// Run runs the paper's experiments on all cores. The report does not depend on how many there are.
func (p Paper) Run(ctx context.Context, opts Options) (Report, error) {
	usual := defaultSeeds
	if opts.Quick {
		usual = quickSeeds
	}
	report := Report{Paper: p.Name, Title: p.Title, Quick: opts.Quick, Seeds: cmp.Or(opts.Seeds, usual), Rule: p.rule}

	studies := p.studies(opts.Quick)
	var jobs []experiment.Job
	for _, s := range studies {
		more, err := s.jobs(report.Seeds)
		if err != nil {
			return Report{}, err
		}
		jobs = append(jobs, more...)
	}
	runs, err := experiment.RunJobs(ctx, jobs, 0, opts.Progress)
	if err != nil {
		return Report{}, err
	}
	for _, s := range studies {
		r := s.results(runs, report.Seeds)
		runs = runs[len(s.points)*len(s.protocols)*report.Seeds:]
		claims, tables := s.read(r)
		report.Claims, report.Tables = append(report.Claims, claims...), append(report.Tables, tables...)
	}
	return report, nil
}

// jobs lists a study's runs in order of point, then protocol, then seed.
func (s study) jobs(seeds int) ([]experiment.Job, error) {
	var jobs []experiment.Job
	for _, at := range s.points {
		loaded, err := s.load(at)
		if err != nil {
			return nil, err
		}
		for _, p := range s.protocols {
			for i := range uint64(seeds) {
				jobs = append(jobs, at.job(loaded, p, i+1))
			}
		}
	}
	return jobs, nil
}

// results sorts the runs of the study's jobs, with which the list starts.
func (s study) results(runs []outcome.Run, seeds int) results {
	r := results{s, map[series][]outcome.Run{}}
	for _, at := range s.points {
		for _, p := range s.protocols {
			r.runs[series{at.label, p.name}], runs = runs[:seeds], runs[seeds:]
		}
	}
	return r
}

func (at point) job(s *scenario.Scenario, p protocol, seed uint64) experiment.Job {
	return experiment.Job{
		Name: fmt.Sprintf("%s at %s, %s, seed %d", s.Name, at.label, p.name, seed),
		Play: func(ctx context.Context, _ func(float64)) (outcome.Run, error) {
			w := s.World(seed)
			if at.flows != nil {
				w.Flows = at.flows(seed, slices.Clone(w.Flows))
			}
			return sim.Run(ctx, w, sim.Options{Protocol: p.preset, Seed: seed, Settings: p.changes})
		},
	}
}
