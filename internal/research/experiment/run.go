package experiment

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
)

// Run carries out a plan. The runs come in order of point, then protocol, then seed.
func Run(ctx context.Context, p Plan) (outcome.Results, error) {
	s, err := p.schedule()
	if err != nil {
		return outcome.Results{}, err
	}
	return s.run(ctx, s.jobs)
}

func (s *schedule) run(ctx context.Context, jobs []job) (outcome.Results, error) {
	runs := make([]outcome.Run, len(jobs))
	progress := tracker{report: s.Progress, runs: len(jobs)}
	workers, working := errgroup.WithContext(ctx)
	workers.SetLimit(cmp.Or(s.Jobs, runtime.GOMAXPROCS(0)))
	for i, j := range jobs {
		if working.Err() != nil {
			break
		}
		workers.Go(func() (err error) {
			runs[i], err = s.runOne(working, j, progress.follow())
			return err
		})
	}
	if err := workers.Wait(); err != nil || ctx.Err() != nil {
		return outcome.Results{}, cmp.Or(ctx.Err(), err)
	}
	s.explainFailedSearches(jobs, runs)
	return outcome.Results{Format: outcome.Format, Scenario: s.Scenario.Name, Runs: runs}, nil
}

// explainFailedSearches looks at the run of each protocol that lost most to them.
func (s *schedule) explainFailedSearches(jobs []job, runs []outcome.Run) {
	worst := map[*protocol]int{}
	for i, j := range jobs {
		if w, ok := worst[j.protocol]; !ok || runs[i].Drops[outcome.Unreachable] > runs[w].Drops[outcome.Unreachable] {
			worst[j.protocol] = i
		}
	}
	for i, j := range jobs {
		if s.Warn == nil || worst[j.protocol] != i || runs[i].Drops[outcome.Unreachable] == 0 {
			continue
		}
		at, _, err := s.Scenario.Point(j.point)
		if err == nil {
			err = sim.CheckDiameter(at.World(j.seed), sim.Options{Protocol: j.protocol.name, Settings: j.protocol.settings})
		}
		if err != nil {
			s.Warn(fmt.Sprintf("%s: %v", j.protocol.label, err))
		}
	}
}

func (s *schedule) runOne(ctx context.Context, j job, reached func(share float64)) (outcome.Run, error) {
	at, values, err := s.Scenario.Point(j.point)
	if err != nil {
		return outcome.Run{}, err
	}
	var point outcome.Point
	for _, v := range values {
		point = append(point, outcome.Param(v))
	}
	world := at.World(j.seed)
	options := sim.Options{
		Protocol: j.protocol.name, Settings: j.protocol.settings, Seed: j.seed,
		Timeline: s.Timeline && j.seed == s.FirstSeed,
		Progress: func(now time.Duration) { reached(float64(now) / float64(world.Duration)) },
	}
	if s.PcapDir != "" {
		options.PcapDir = filepath.Join(s.PcapDir, s.folder(j))
		if err := os.MkdirAll(options.PcapDir, 0o777); err != nil {
			return outcome.Run{}, fmt.Errorf("cannot write captures: %w", err)
		}
	}
	run, err := sim.Run(ctx, world, options)
	if err != nil {
		return run, fmt.Errorf("%s: %w", strings.TrimSpace(fmt.Sprintf("%s seed %d %v", j.protocol.label, j.seed, point)), err)
	}
	reached(1)
	run.Protocol, run.Seed, run.Point = j.protocol.label, j.seed, point
	return run, nil
}

// folder names the directory of a run's captures. The only run of a plan needs none.
func (s *schedule) folder(j job) string {
	if len(s.jobs) == 1 {
		return ""
	}
	name := fmt.Sprintf("%s-seed%d", url.PathEscape(strings.ReplaceAll(j.protocol.label, ":", "+")), j.seed)
	if s.Scenario.Points() > 1 {
		name = fmt.Sprintf("point%d-%s", j.point+1, name)
	}
	return name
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
