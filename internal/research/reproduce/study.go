package reproduce

import (
	"math/rand/v2"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// A study is one of a paper's experiments: every protocol at every point of a scenario,
// and what to make of the runs. One that only calculates has nothing but read.
type study struct {
	scenario  string
	axis      string // what the points' labels are
	points    []point
	protocols []protocol
	read      func(results) ([]Claim, []Table)
}

func (s study) load(at point) (base *scenario.Scenario, err error) {
	if at.text != "" {
		base, err = scenario.Parse(s.scenario, []byte(at.text))
	} else {
		base, err = scenario.Load(s.scenario)
	}
	if err != nil {
		return nil, err
	}
	return base.With(at.changes)
}

// A point is a scenario with some values changed.
type point struct {
	label   string
	text    string // of a generated scenario, in place of the study's built-in one
	changes []settings.Setting
	// flows, if set, rewrites a copy of a seed's flows in ways that a scenario has no keys for.
	flows func(seed uint64, flows []world.Flow) []world.Flow
}

// seeded returns the generator from which a point draws a seed's flows.
func seeded(seed uint64) *rand.Rand {
	// Consecutive seeds would start it in neighbouring states; the multiplier spreads them.
	return rand.New(rand.NewPCG(seed*0x9e3779b97f4a7c15, seed))
}

// set spells changes as alternate keys and values.
func set(pairs ...string) []settings.Setting {
	var changes []settings.Setting
	for i := 0; i+1 < len(pairs); i += 2 {
		changes = append(changes, settings.Setting{Key: pairs[i], Value: pairs[i+1]})
	}
	return changes
}

// A protocol is one of the simulator's, with any changes, under the paper's name for it.
type protocol struct {
	name, preset string
	changes      []settings.Setting
}

// A measure takes one figure from a run.
type measure struct {
	of       func(outcome.Run) float64
	decimals int
}

func deliveryPercent() measure {
	return measure{func(r outcome.Run) float64 { return 100 * r.Delivery }, 1}
}

func delayMs() measure { return measure{func(r outcome.Run) float64 { return r.DelayMs }, 0} }

func meanHops() measure { return measure{func(r outcome.Run) float64 { return r.MeanHops }, 2} }

func goodputKbps() measure { return measure{func(r outcome.Run) float64 { return r.GoodputKbps }, 0} }

func controlPackets() measure {
	return measure{func(r outcome.Run) float64 { return float64(r.ControlPackets) }, 0}
}
