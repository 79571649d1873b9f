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
	var (
		mu     sync.Mutex
		shares = make([]float64, len(jobs)) // how much of each job is done
		sum    float64
	)
	workers, working := errgroup.WithContext(ctx)
	workers.SetLimit(cmp.Or(atOnce, runtime.GOMAXPROCS(0)))
	for i, j := range jobs {
		if working.Err() != nil {
			break
		}
		reached := func(share float64) {
			mu.Lock()
			defer mu.Unlock()
			sum, shares[i] = sum+share-shares[i], share
			if progress != nil {
				progress(min(1, sum/float64(len(jobs))))
			}
		}
		workers.Go(func() (err error) {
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
