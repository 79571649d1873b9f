package experiment

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"mcrd/internal/research/sim/outcome"
)

// A Job is one run.
type Job struct {
	// Name tells it from the others in an error.
	Name string
	// Play makes the run. It may tell reached what share of it is done, from 0 to 1.
	Play func(ctx context.Context, reached func(share float64)) (outcome.Run, error)
}

// RunJobs plays so many jobs at a time, or at 0 one on each core, and returns their runs in the
// order of the jobs. The first failure ends them all. progress, if not nil, is told the share of the
// whole that is done, by one goroutine at a time.
func RunJobs(ctx context.Context, jobs []Job, atOnce int, progress func(done float64)) ([]outcome.Run, error) {
	runs := make([]outcome.Run, len(jobs))
	total := tracker{report: progress, runs: len(jobs)}
	workers, working := errgroup.WithContext(ctx)
	workers.SetLimit(cmp.Or(atOnce, runtime.GOMAXPROCS(0)))
	for i, j := range jobs {
		if working.Err() != nil {
			break
		}
		workers.Go(func() (err error) {
			reached := total.follow()
			if runs[i], err = j.Play(working, reached); err != nil {
				return fmt.Errorf("%s: %w", j.Name, err)
			}
			reached(1)
			return nil
		})
	}
	if err := workers.Wait(); err != nil || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return runs, nil
}

// A tracker adds up the progress of runs that go on at once.
type tracker struct {
	report func(float64)
	runs   int

	mu   sync.Mutex
	done float64
}

// follow returns the function to which one run tells the share of it that is done.
func (t *tracker) follow() func(share float64) {
	last := 0.0
	return func(share float64) {
		if t.report == nil {
			return
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		t.done, last = t.done+share-last, share
		t.report(min(1, t.done/float64(t.runs)))
	}
}
