package reproduce

import (
	"fmt"
	"math"

	"mcrd/internal/research/stats"
)

// Rule states how every verdict is reached.
const Rule = `"About" allows a quarter either way. A calculated figure must match to its last digit.
reproduced: the mean is what the paper says, and the 95% interval is clear of zero or of the stated bound.
direction only: the interval is clear of zero on the paper's side, but the size is not the paper's.
inconclusive: neither, but the interval reaches what the paper says.
not reproduced: the interval excludes what the paper says.`

// aimRule takes the place of [Rule] for mcrd's own aims.
const aimRule = `met: the whole 95% interval is on the right side of the aim.
missed: the whole interval is on the wrong side.
inconclusive: the interval holds the aim.`

// A Verdict says how a measurement bears on a claim.
type Verdict string

// The verdicts, which [Rule] defines.
const (
	Reproduced    Verdict = "reproduced"
	DirectionOnly Verdict = "direction only"
	Inconclusive  Verdict = "inconclusive"
	NotReproduced Verdict = "not reproduced"
)

// The verdicts on mcrd's own aims, beside [Inconclusive].
const (
	Met    Verdict = "met"
	Missed Verdict = "missed"
)

// An expectation is the range of values that agree with a paper.
type expectation struct {
	words     string
	low, high float64
	// The whole interval must lie between these for anything to have been shown.
	floor, ceiling float64
}

// about expects an effect of roughly the given size. Claims are worded so that an effect is
// positive: a delay is so much "under" another.
func about(size float64) expectation {
	return expectation{fmt.Sprint("about ", size), 0.75 * size, 1.25 * size, 0, math.Inf(1)}
}

// above expects an effect for which the paper gives no size.
func above(floor float64) expectation {
	return expectation{fmt.Sprint("above ", floor), floor, math.Inf(1), floor, math.Inf(1)}
}

// below expects an error or a wait to be small.
func below(ceiling float64) expectation {
	return expectation{fmt.Sprint("below ", ceiling), math.Inf(-1), ceiling, math.Inf(-1), ceiling}
}

// within expects a level, for which being clear of zero shows nothing.
func within(low, high float64) expectation {
	return expectation{fmt.Sprint(low, " to ", high), low, high, low, high}
}

// near expects a level to a quarter either way.
func near(level float64) expectation {
	x := within(0.75*level, 1.25*level)
	x.words = fmt.Sprint("about ", level)
	return x
}

// exactly expects a calculated value that the paper rounds to so many decimals.
func exactly(value float64, decimals int) expectation {
	half := math.Pow10(-decimals) / 2
	return expectation{fmt.Sprintf("%.*f", decimals, value), value - half, value + half, value - half, value + half}
}

func (x expectation) judge(e stats.Estimate) Verdict {
	shown := e.Low() > x.floor && e.High() < x.ceiling
	switch {
	case shown && e.Mean >= x.low && e.Mean <= x.high:
		return Reproduced
	case shown:
		return DirectionOnly
	case e.High() > x.low && e.Low() < x.high:
		return Inconclusive
	}
	return NotReproduced
}

// A Claim is something that a paper says, beside what was measured.
type Claim struct {
	Source   string  `json:"source"` // the paper's figure or section
	Text     string  `json:"claim"`
	Paper    string  `json:"paper"`
	Measured Value   `json:"measured"`
	Verdict  Verdict `json:"verdict"`
}

func claim(source, text string, paper expectation, measured Value) Claim {
	return Claim{source, text, paper.words, measured, paper.judge(measured.Estimate)}
}

// aim judges one of mcrd's own aims, which is a bound from [above] or [below].
func aim(number int, text string, bound expectation, measured Value) Claim {
	c := claim(fmt.Sprint("aim ", number), text, bound, measured)
	if c.Verdict == Reproduced {
		c.Verdict = Met
	} else if c.Verdict != Inconclusive {
		c.Verdict = Missed
	}
	return c
}

// A Value is a mean over seeds, or a calculated number, which has an N of 1 and no interval.
type Value struct {
	stats.Estimate

	decimals int
}

func calculated(x float64, decimals int) Value { return Value{stats.Mean([]float64{x}), decimals} }

func (v Value) String() string {
	if v.N < 2 {
		return fmt.Sprintf("%.*f", v.decimals, v.Mean)
	}
	return fmt.Sprintf("%.*f ± %.*f", v.decimals, v.Mean, v.decimals, v.CI95)
}
