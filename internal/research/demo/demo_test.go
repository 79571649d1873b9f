package demo

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

func simulate(t *testing.T, seed uint64) Result {
	t.Helper()
	r, err := Run(t.Context(), Simulator, seed, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// The demo shows one run, which must stand for most.
func TestTheStoryHoldsOnAverage(t *testing.T) {
	var through, delivery, delay [2][]float64 // AODV's, and mcrd's
	for seed := uint64(1); seed <= 20; seed++ {
		r := simulate(t, seed)
		for i, run := range r.Runs {
			through[i] = append(through[i], newMesh(r.world).course(run.Flows[0]).through)
			delivery[i], delay[i] = append(delivery[i], run.Delivery), append(delay[i], run.DelayMs)
		}
	}
	if plain, ours := stats.Mean(through[0]).Mean, stats.Mean(through[1]).Mean; plain < 0.75 || ours > 0.25 {
		t.Errorf("%.2f of the packets cross the hot spot under AODV, and %.2f under mcrd; want three quarters to go each its way", plain, ours)
	}
	if gained, saved := stats.Paired(delivery[1], delivery[0]), stats.Paired(delay[0], delay[1]); gained.Low() <= 0 || saved.Low() <= 0 {
		t.Errorf("mcrd gains %+v of delivery and saves %+v ms; want both intervals above zero", gained, saved)
	}
}

// The demo sends its reader to mcrd sim demo for the means.
func TestTheScenarioNamesTheSameProtocols(t *testing.T) {
	s, err := scenario.Load(scenarioName)
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{baseline, config.DefaultProtocol}; !slices.Equal(s.Protocols, want) {
		t.Errorf("demo.toml runs %v, want %v", s.Protocols, want)
	}
}

func TestTextSaysWhatWasMeasured(t *testing.T) {
	short := func(n int64) outcome.Path { return outcome.Path{Nodes: []int{0, 1, 2, 3, 4, 5}, Packets: n} }
	detour := func(n int64) outcome.Path { return outcome.Path{Nodes: []int{0, 6, 7, 8, 9, 10, 5}, Packets: n} }
	run := func(paths ...outcome.Path) outcome.Run {
		r := outcome.Run{Protocol: "mcr", Flows: []outcome.Flow{{Paths: paths}}}
		for _, p := range paths {
			r.Delivered += p.Packets
		}
		r.Sent, r.Delivery, r.DelayMs = 200, float64(r.Delivered)/200, 1234
		return r
	}
	for name, tc := range map[string]struct {
		plain, ours outcome.Run
		want        []string // once runs of space are made one
		relays      int
	}{
		"as usual": {run(short(150)), run(short(2), detour(198)), []string{
			"AODV went through the hot spot, and mcrd went round it.",
			"delivered 75.0% delivered 100.0%", "via the hot spot 100% via the hot spot 1%",
		}, 4 + 5},
		"the other way": {run(detour(200)), run(short(100)), []string{
			"AODV went round the hot spot, and mcrd went through it.", "delivered 100.0% delivered 50.0%",
		}, 5 + 4},
		"split, and silent": {run(detour(40), short(60)), run(), []string{
			"AODV went partly through the hot spot and partly round, and mcrd delivered nothing",
			"mean delay 1234 ms mean delay -",
		}, 4},
	} {
		t.Run(name, func(t *testing.T) {
			r := simulate(t, 1)
			r.Runs = []outcome.Run{tc.plain, tc.ours}
			text := r.Text(false)
			_, body, _ := strings.Cut(text, "\n")
			maps, _, _ := strings.Cut(body, "delivered")
			if got := strings.Count(maps, "O"); got != tc.relays {
				t.Errorf("%d relays are drawn in use, want %d:\n%s", got, tc.relays, text)
			}
			for _, want := range tc.want {
				if !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
					t.Errorf("no %q in:\n%s", want, text)
				}
			}
		})
	}
}

func TestTextSuitsAnyTerminal(t *testing.T) {
	r := simulate(t, 1)
	r.Warnings = []string{"aodv: " + strings.Repeat("far behind ", 20)}
	text := r.Text(false)
	narrowASCII := regexp.MustCompile(`^([ -~]{0,78}[!-~])?\n$`)
	for line := range strings.Lines(text) {
		if !narrowASCII.MatchString(line) {
			t.Errorf("not plain ASCII within 79 columns: %q", line)
		}
	}
	if !strings.Contains(text, "far behind") {
		t.Errorf("the warning is missing:\n%s", text)
	}
	coloured := r.Text(true)
	if bare := regexp.MustCompile("\x1b[[0-9;]*m").ReplaceAllString(coloured, ""); coloured == text || bare != text {
		t.Errorf("colour must add colour and nothing else:\n%s", coloured)
	}
}
