package reproduce

import (
	"math"
	"strings"
	"testing"

	"mcrd/internal/research/sim/outcome"
)

func TestFamilyFiguresComeFromTheRightScenariosAndRivals(t *testing.T) {
	s := study{points: []point{{label: "a"}, {label: "b"}, {label: "idle"}}, protocols: tuningFamily().studies(true)[0].protocols}
	deliveries := map[series]float64{
		{"a", "aodv"}: 0.6, {"a", "mcr"}: 0.8, {"a", "abt"}: 0.5, {"a", "adaptive"}: 0.9,
		{"b", "aodv"}: 0.6, {"b", "mcr"}: 0.6, {"b", "abt"}: 0.8, {"b", "adaptive"}: 0.78,
		{"idle", "aodv"}: 0.95, {"idle", "mtm"}: 1, {"idle", "adaptive"}: 0.97,
	}
	r := results{s, map[series][]outcome.Run{}}
	for _, at := range s.points {
		for _, p := range s.protocols {
			key := series{at.label, p.name}
			run := outcome.Run{Packets: outcome.Packets{Delivery: deliveries[key]}}
			r.runs[key] = []outcome.Run{run, run}
		}
	}
	claims, _ := readFamily(r)
	// Adaptive loses 16% over a and b, aodv 40%, mcr 30%, and the best of each 20%.
	for i, want := range map[int]struct {
		words   string
		mean    float64
		verdict Verdict
	}{0: {"aodv", 60, Met}, 1: {"mcr", 140.0 / 3, Met}, 2: {"each scenario", 20, Missed}, 5: {"mtm in idle", 3, Missed}} {
		if c := claims[i]; !strings.Contains(c.Text, want.words) || math.Abs(c.Measured.Mean-want.mean) > 1e-9 || c.Verdict != want.verdict {
			t.Errorf("%s: %v, %s; want %+v", c.Text, c.Measured, c.Verdict, want)
		}
	}
}

func TestFamiliesAreBalancedAndShareNoScenario(t *testing.T) {
	seen := map[string]bool{}
	for _, f := range []family{tuningFamily(), heldOutFamily()} {
		var counts [6]int
		for _, m := range f.members() {
			for i, has := range []bool{m.mobile, m.dense, m.multiRate, m.rts, m.ofdm, m.target == 0} {
				if has {
					counts[i]++
				}
			}
			if seen[m.text(1)] {
				t.Errorf("%s repeats\n%s", f.name, m.text(1))
			}
			seen[m.text(1)] = true
		}
		if want := [...]int{8, 8, 8, 8, 8, 3}; counts != want {
			t.Errorf("%s: %v are mobile, dense, multi-rate, with RTS, 802.11g and idle; want %v", f.name, counts, want)
		}
	}
}
