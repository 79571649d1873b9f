package experiment

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
)

// maxRuns bounds the results, which are held in memory.
const maxRuns = 100_000

// A Plan says what to run. Only Scenario is required.
type Plan struct {
	Scenario *scenario.Scenario
	// Protocols are names, each with any settings of its own, as in "mcr:repair=none:ecn=false".
	// Without any, the scenario's are run.
	Protocols []string
	Seeds     int    // how many; 0 for the scenario's number
	FirstSeed uint64 // 0 for 1

	Timeline bool   // record one for the first seed of each protocol and point
	PcapDir  string // where to write captures, if anywhere

	Jobs int // runs at a time; 0 for one on each core
	// Progress is told the share of the work that is done, from 0 to 1. Calls never overlap.
	Progress func(done float64)
	// Warn is told, after the last run, of any setting that kept packets from arriving.
	Warn func(string)
}

// A PlanError is a fault in a plan's own fields, and not in its scenario's file.
type PlanError struct{ error }

// A trial is one protocol on one seed, at one point of the sweep.
type trial struct {
	point    int
	values   outcome.Point
	protocol *scenario.Protocol
	seed     uint64
}

// A schedule is a plan that has been checked, with its defaults filled in.
type schedule struct {
	Plan
	trials []trial // in the order of the results
	digest string  // of all that decides them
}

func (p Plan) schedule() (*schedule, error) {
	if err := p.Scenario.CheckProtocols(sim.Protocols()); err != nil {
		return nil, err
	}
	if len(p.Protocols) == 0 {
		p.Protocols = p.Scenario.Protocols
	}
	p.Seeds, p.FirstSeed = cmp.Or(p.Seeds, p.Scenario.Seeds), cmp.Or(p.FirstSeed, 1)
	if p.Seeds < 1 || p.Seeds > scenario.MaxSeeds {
		return nil, PlanError{fmt.Errorf("the number of seeds is %d; it must be from 1 to %d", p.Seeds, scenario.MaxSeeds)}
	}
	if p.FirstSeed > math.MaxUint32 {
		return nil, PlanError{fmt.Errorf("the first seed is %d; the limit is %d", p.FirstSeed, uint32(math.MaxUint32))}
	}
	if runs := int64(p.Scenario.Points()) * int64(len(p.Protocols)) * int64(p.Seeds); runs > maxRuns {
		return nil, PlanError{fmt.Errorf("points, protocols and seeds make %d runs; the limit is %d", runs, maxRuns)}
	}
	protocols, err := scenario.ParseProtocols(p.Protocols)
	for _, protocol := range protocols {
		err = cmp.Or(err, sim.Check(protocol.Name, nil))
	}
	if err != nil {
		return nil, PlanError{err}
	}
	s, content := &schedule{Plan: p}, sha256.New()
	fmt.Fprintf(content, "%q %q %d %d %t", p.Scenario.Name, p.Protocols, p.FirstSeed, p.Seeds, p.Timeline)
	for point := range p.Scenario.Points() {
		at, values := p.Scenario.Point(point)
		fmt.Fprintf(content, "%x %q", at.Digest(), values)
		var params outcome.Point
		for _, v := range values {
			params = append(params, outcome.Param(v))
		}
		for i, protocol := range protocols {
			if err := sim.Check(protocol.Name, slices.Concat(at.SettingsFor(protocol.Name), protocol.Settings)); err != nil {
				return nil, PlanError{fmt.Errorf("protocol %s: %w", protocol.Label, err)}
			}
			for seed := range uint64(p.Seeds) {
				s.trials = append(s.trials, trial{point, params, &protocols[i], p.FirstSeed + seed})
			}
		}
	}
	s.digest = hex.EncodeToString(content.Sum(nil)[:16])
	return s, nil
}
