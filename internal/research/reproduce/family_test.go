package reproduce

import (
	"flag"
	"math"
	"os"
	"path/filepath"
	"testing"

	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
)

var familyDir = flag.String("families", "", "search for every member's load, and write the scenarios under this `directory`")

// findRate is the rule that sets a member's load. It bisects for the rate at which plain AODV
// delivers the member's target, on seeds that no report uses.
func findRate(t *testing.T, m member) float64 {
	t.Helper()
	const idleRate, firstSeed, seeds = 1, 1001, 3
	if m.target == 0 {
		return idleRate
	}
	low, high := 1.0, 64.0
	middle := func() float64 { return math.Round(10*math.Sqrt(low*high)) / 10 }
	for range 5 {
		s, err := scenario.Parse("member", []byte(m.text(middle())))
		if err != nil {
			t.Fatal(err)
		}
		delivery := 0.0
		for seed := uint64(firstSeed); seed < firstSeed+seeds; seed++ {
			run, err := sim.Run(t.Context(), s.World(seed), sim.Options{Protocol: "aodv", Seed: seed})
			if err != nil {
				t.Fatal(err)
			}
			delivery += 100 * run.Delivery / seeds
		}
		if delivery > m.target {
			low = middle()
		} else {
			high = middle()
		}
	}
	return middle()
}

func TestFamilyLoadsFollowTheRule(t *testing.T) {
	if *familyDir == "" {
		t.Skip("the search takes 20 s of CPU; run it with -families DIR")
	}
	for _, f := range []family{tuningFamily(), heldOutFamily()} {
		dir := filepath.Join(*familyDir, f.name)
		if err := os.MkdirAll(dir, 0o750); err != nil {
			t.Fatal(err)
		}
		for i, m := range f.members() {
			t.Run(f.name+"/"+m.name(i), func(t *testing.T) {
				t.Parallel()
				rate := findRate(t, m)
				if rate != f.rates[i] {
					t.Errorf("the rule gives %v packets/s, and the table has %v", rate, f.rates[i])
				}
				if err := os.WriteFile(filepath.Join(dir, m.name(i)+".toml"), []byte(m.text(rate)), 0o600); err != nil {
					t.Fatal(err)
				}
			})
		}
	}
}
