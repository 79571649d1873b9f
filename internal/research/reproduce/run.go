package reproduce

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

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
	// Progress, if set, is called after each run, by one goroutine at a time.
	Progress func(done, total int)
}

// Run runs the paper's experiments on all cores. The report does not depend on how many there are.
func (p Paper) Run(ctx context.Context, opts Options) (Report, error) {
	usual := defaultSeeds
	if opts.Quick {
		usual = quickSeeds
	}
	report := Report{Paper: p.Name, Title: p.Title, Quick: opts.Quick, Seeds: cmp.Or(opts.Seeds, usual), Rule: p.rule}

	var all []results
	var jobs []job
	for _, s := range p.studies(opts.Quick) {
		r, more, err := s.plan(report.Seeds)
		if err != nil {
			return Report{}, err
		}
		all, jobs = append(all, r), append(jobs, more...)
	}
	if err := runAll(ctx, jobs, opts.Progress); err != nil {
		return Report{}, err
	}
	for _, r := range all {
		claims, tables := r.read(r)
		report.Claims, report.Tables = append(report.Claims, claims...), append(report.Tables, tables...)
	}
	return report, nil
}

// A job is one run, and the place for its figures.
type job struct {
	scenario *scenario.Scenario
	point    point
	protocol protocol
	seed     uint64
	result   *outcome.Run
}

// plan returns empty results and the jobs that fill them.
func (s study) plan(seeds int) (results, []job, error) {
	r := results{s, map[series][]outcome.Run{}}
	var jobs []job
	for _, at := range s.points {
		base, err := s.load(at)
		if err != nil {
			return r, nil, err
		}
		changed, err := base.With(at.changes...)
		if err != nil {
			return r, nil, err
		}
		for _, p := range s.protocols {
			runs := make([]outcome.Run, seeds)
			r.runs[series{at.label, p.name}] = runs
			for i := range runs {
				jobs = append(jobs, job{changed, at, p, uint64(i + 1), &runs[i]})
			}
		}
	}
	return r, jobs, nil
}

func runAll(ctx context.Context, jobs []job, progress func(done, total int)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	done := 0
	for _, j := range jobs {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := j.run(ctx); err != nil {
				return fmt.Errorf("%s at %s, %s, seed %d: %w", j.scenario.Name, j.point.label, j.protocol.name, j.seed, err)
			}
			mu.Lock()
			defer mu.Unlock()
			if done++; progress != nil {
				progress(done, len(jobs))
			}
			return nil
		})
	}
	return group.Wait()
}

func (j job) run(ctx context.Context) error {
	world := j.scenario.World(j.seed)
	if j.point.flows != nil {
		world.Flows = j.point.flows(j.seed, slices.Clone(world.Flows))
	}
	run, err := sim.Run(ctx, world, sim.Options{Protocol: j.protocol.preset, Seed: j.seed, Settings: j.protocol.changes})
	if err != nil {
		return err
	}
	*j.result = run
	return run.CheckAccounts()
}
