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
)

// Run carries out a plan. The runs come in order of point, then protocol, then seed.
func Run(ctx context.Context, p Plan) (outcome.Results, error) {
	s, err := p.schedule()
	if err != nil {
		return outcome.Results{}, err
	}
	return s.run(ctx, s.trials)
}

func (s *schedule) run(ctx context.Context, trials []trial) (outcome.Results, error) {
	jobs := make([]Job, len(trials))
	for i, t := range trials {
		jobs[i] = s.job(t)
	}
	runs, err := RunJobs(ctx, jobs, s.Jobs, s.Progress)
	if err != nil {
		return outcome.Results{}, err
	}
	s.explainFailedSearches(trials, runs)
	return outcome.Results{Format: outcome.Format, Scenario: s.Scenario.Name, Runs: runs}, nil
}

// explainFailedSearches looks at the run of each protocol that lost most to them.
func (s *schedule) explainFailedSearches(trials []trial, runs []outcome.Run) {
	worst := map[*scenario.Protocol]int{}
	for i, t := range trials {
		if w, ok := worst[t.protocol]; !ok || runs[i].Drops[outcome.Unreachable] > runs[w].Drops[outcome.Unreachable] {
			worst[t.protocol] = i
		}
	}
	for i, t := range trials {
		if s.Warn == nil || worst[t.protocol] != i || runs[i].Drops[outcome.Unreachable] == 0 {
			continue
		}
		at, _, err := s.Scenario.Point(t.point)
		if err == nil {
			err = sim.CheckDiameter(at.World(t.seed), sim.Options{Protocol: t.protocol.Name, Settings: t.protocol.Settings})
		}
		if err != nil {
			s.Warn(fmt.Sprintf("%s: %v", t.protocol.Label, err))
		}
	}
}

func (s *schedule) job(t trial) Job {
	name := strings.TrimSpace(fmt.Sprintf("%s seed %d %v", t.protocol.Label, t.seed, t.values))
	return Job{name, func(ctx context.Context, reached func(share float64)) (outcome.Run, error) {
		at, _, err := s.Scenario.Point(t.point)
		if err != nil {
			return outcome.Run{}, err
		}
		w := at.World(t.seed)
		options := sim.Options{
			Protocol: t.protocol.Name, Settings: t.protocol.Settings, Seed: t.seed,
			Timeline: s.Timeline && t.seed == s.FirstSeed,
			Progress: func(now time.Duration) { reached(float64(now) / float64(w.Duration)) },
		}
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
