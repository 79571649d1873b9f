package experiment

import (
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// Run carries out a plan. The runs come in order of point, then protocol, then seed.
func Run(ctx context.Context, p Plan) (outcome.Results, error) {
	whole, err := RunShard(ctx, p, Shard{1, 1})
	return whole.Results, err
}

// RunShard carries out one shard of a plan.
func RunShard(ctx context.Context, p Plan, shard Shard) (Part, error) {
	s, err := p.schedule()
	if err != nil {
		return Part{}, err
	}
	trials := make([]trial, shard.size(len(s.trials)))
	jobs := make([]Job, len(trials))
	for i := range trials {
		trials[i] = s.trials[shard.place(i)]
		jobs[i] = s.job(trials[i])
	}
	runs, err := RunJobs(ctx, jobs, s.Jobs, s.Progress)
	if err != nil {
		return Part{}, err
	}
	if s.Warn != nil {
		s.checkDiameters(trials, runs)
	}
	results := outcome.Results{Format: outcome.Format, Scenario: s.Scenario.Name, Runs: runs}
	return Part{Shard: shard, Plan: s.digest, Build: revision(), TotalRuns: len(s.trials), Results: results}, nil
}

// checkDiameters warns if net_diameter is why route discoveries failed. It looks at the run of
// each protocol that lost most to them.
func (s *schedule) checkDiameters(trials []trial, runs []outcome.Run) {
	worst := map[*scenario.Protocol]int{}
	for i, t := range trials {
		if w, ok := worst[t.protocol]; !ok || runs[i].Drops[outcome.Unreachable] > runs[w].Drops[outcome.Unreachable] {
			worst[t.protocol] = i
		}
	}
	for i, t := range trials {
		if worst[t.protocol] != i || runs[i].Drops[outcome.Unreachable] == 0 {
			continue
		}
		if err := sim.CheckDiameter(s.setUp(t)); err != nil {
			s.Warn(fmt.Sprintf("%s: %v", t.protocol.Label, err))
		}
	}
}

// setUp returns what the simulator needs to know of a trial.
func (s *schedule) setUp(t trial) (world.World, sim.Options) {
	at, _ := s.Scenario.Point(t.point)
	return at.World(t.seed), sim.Options{Protocol: t.protocol.Name, Settings: t.protocol.Settings, Seed: t.seed}
}

func (s *schedule) job(t trial) Job {
	name := strings.TrimSpace(fmt.Sprintf("%s seed %d %v", t.protocol.Label, t.seed, t.values))
	return Job{name, func(ctx context.Context, reached func(share float64)) (outcome.Run, error) {
		w, options := s.setUp(t)
		options.Timeline = s.Timeline && t.seed == s.FirstSeed
		options.Progress = func(now time.Duration) { reached(float64(now) / float64(w.Duration)) }
		if s.PcapDir != "" {
			options.PcapDir = filepath.Join(s.PcapDir, s.folder(t))
		}
		run, err := sim.Run(ctx, w, options)
		run.Protocol, run.Point = t.protocol.Label, t.values
		return run, err
	}}
}

// folder names the directory of a run's captures. The only run of a plan needs none.
func (s *schedule) folder(t trial) string {
	if len(s.trials) == 1 {
		return ""
	}
	name := fmt.Sprintf("%s-seed%d", url.PathEscape(strings.ReplaceAll(t.protocol.Label, ":", "+")), t.seed)
	if s.Scenario.Points() > 1 {
		name = fmt.Sprintf("point%d-%s", t.point+1, name)
	}
	return name
}
