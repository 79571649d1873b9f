package reproduce

import (
	"strings"
	"testing"

	"mcrd/internal/research/stats"
)

func TestTheRule(t *testing.T) {
	for _, c := range []struct {
		paper      expectation
		mean, half float64
		want       Verdict
	}{
		{about(40), 31, 5, Reproduced},
		{about(40), 29, 5, DirectionOnly},
		{about(40), 51, 5, DirectionOnly},
		{about(40), 40, 45, Inconclusive},
		{about(40), 2, 5, NotReproduced},
		{about(40), -40, 5, NotReproduced},
		{above(50), 60, 5, Reproduced},
		{above(50), 60, 15, Inconclusive},
		{above(50), 40, 5, NotReproduced},
		{above(0), 0, 0, NotReproduced},
		{below(5), 3, 1, Reproduced},
		{below(5), 4, 2, Inconclusive},
		{below(5), 6, 2, Inconclusive},
		{below(5), 8, 2, NotReproduced},
		{exactly(91.07, 2), 91.074, 0, Reproduced},
		{exactly(91.07, 2), 91.076, 0, NotReproduced},
	} {
		if got := c.paper.judge(stats.Estimate{N: 10, Mean: c.mean, CI95: c.half}); got != c.want {
			t.Errorf("%s, measured %v ± %v: %s, want %s", c.paper.words, c.mean, c.half, got, c.want)
		}
	}
}

func TestBothFormsShowClaimsAndTables(t *testing.T) {
	v := Value{stats.Mean([]float64{9, 10, 11}), 1}
	r := Report{
		Rule:   Rule,
		Claims: []Claim{claim("fig. 1", "Gain", about(10), v)},
		Tables: []Table{{"Figure 1", "rate", []string{"A", "B"}, []Row{{"5", []Value{v, calculated(0.125, 3)}}}}},
	}
	text, markdown := r.Text(), r.Markdown()
	for out, wants := range map[string][]string{
		text:     {"fig. 1  Gain   about 10  10.0 ± 2.5  reproduced\n", "5     10.0 ± 2.5  0.125\n", Rule},
		markdown: {"| fig. 1 | Gain | about 10 | 10.0 ± 2.5 | reproduced |\n", "| rate | A | B |\n|---|---|---|\n| 5 | 10.0 ± 2.5 | 0.125 |\n"},
	} {
		for _, want := range wants {
			if !strings.Contains(out, want) {
				t.Errorf("no %q in\n%s", want, out)
			}
		}
	}
}
