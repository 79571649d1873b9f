package reproduce

import (
	"math/rand/v2"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
	"mcrd/internal/research/world"
)

// A study is one of a paper's experiments: every protocol at every point of a scenario,
// and what to make of the runs. One that only calculates has nothing but read.
type study struct {
	scenario  string
	texts     map[string]string // generated scenarios by their points' labels, in place of a built-in one
	axis      string            // what the points' labels are
	points    []point
	protocols []protocol
	read      func(results) ([]Claim, []Table)
}

func (s study) load(at point) (base *scenario.Scenario, err error) {
	if text, ok := s.texts[at.label]; ok {
		base, err = scenario.Parse(s.scenario, []byte(text))
	} else {
		base, err = scenario.Load(s.scenario)
	}
	if err != nil {
		return nil, err
	}
	return base.With(at.changes...)
}

// A point is a scenario with some values changed.
type point struct {
	label   string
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

func controlPackets() measure {
	return measure{func(r outcome.Run) float64 { return float64(r.ControlPackets) }, 0}
}

// results are a study's runs.
type results struct {
	study

	runs map[series][]outcome.Run // in order of seed
}

type series struct{ point, protocol string }

func (r results) values(m measure, point string, p protocol) []float64 {
	runs, ok := r.runs[series{point, p.name}]
	if !ok {
		panic("reproduce: " + r.scenario + " did not run " + p.name + " at " + point)
	}
	values := make([]float64, len(runs))
	for i, run := range runs {
		values[i] = m.of(run)
	}
	return values
}

func (r results) mean(m measure, point string, p protocol) Value {
	return Value{stats.Mean(r.values(m, point, p)), m.decimals}
}

// excess is by how much a's figure exceeds b's on the same seeds.
func (r results) excess(m measure, point string, a, b protocol) Value {
	return Value{stats.Paired(r.values(m, point, a), r.values(m, point, b)), m.decimals}
}

// table sets the protocols side by side at each point.
func (r results) table(title string, m measure) Table {
	t := Table{Title: title, Axis: r.axis}
	for _, p := range r.protocols {
		t.Columns = append(t.Columns, p.name)
	}
	for _, at := range r.points {
		row := Row{Label: at.label}
		for _, p := range r.protocols {
			row.Values = append(row.Values, r.mean(m, at.label, p))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
