package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

// madeUpRun tallies a flow across a 4×3 grid. Half way, node 5 fails and the
// route moves to the top row.
func madeUpRun(protocol string, seed uint64, loss float64) outcome.Run {
	random := rand.New(rand.NewPCG(seed, uint64(len(protocol))))
	tally := outcome.NewTally(&world.World{Tracks: make([]motion.Track, 12), Flows: []world.Flow{
		{Src: 4, Dst: 7, Stop: 20 * time.Second}, {Src: 1, Dst: 2, Stop: 20 * time.Second, Background: true},
	}})
	tally.Routed(0, 0, true)
	for second := range 20 {
		now, path := time.Duration(second)*time.Second, []int{4, 5, 6, 7}
		if second >= 10 {
			path = []int{4, 8, 9, 10, 11, 7}
		}
		for range 50 {
			tally.Sent(0, now)
			if random.Float64() < loss {
				tally.Dropped(0, outcome.QueueFull)
				tally.Control(52)
			} else {
				tally.Delivered(0, now, now+time.Duration(random.ExpFloat64()*loss*1e8), 512, path)
			}
		}
		nodes := make([]outcome.NodeState, 12)
		for n := range nodes {
			nodes[n] = outcome.NodeState{X: float64(n % 4 * 200), Y: float64(n / 4 * 200), Load: random.Float64()}
		}
		nodes[5].Down = second >= 10
		tally.Sample(now+time.Second, nodes, [][]int{path, {1, 2}})
	}
	run := tally.Run()
	run.Protocol, run.Seed = protocol, seed
	return run
}

// madeUp returns three seeds of each protocol at each point. The last point
// of several delivers nothing under the first protocol.
func madeUp(protocols []string, points ...outcome.Point) outcome.Results {
	results := outcome.Results{Scenario: "grid"}
	if points == nil {
		points = []outcome.Point{nil}
	}
	for i, point := range points {
		for p, protocol := range protocols {
			for seed := range uint64(3) {
				run := madeUpRun(protocol, seed+1, float64(i+2)/float64(len(points)+1+2*p)/float64(1+1/len(points)))
				run.Point = point
				results.Runs = append(results.Runs, run)
			}
		}
	}
	return results
}

func sweep(key string, values ...string) (points []outcome.Point) {
	for _, value := range values {
		points = append(points, outcome.Point{{Key: key, Value: value}})
	}
	return points
}

func render(t *testing.T, write func(io.Writer, outcome.Results) error, results outcome.Results) string {
	var b strings.Builder
	if err := write(&b, results); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestJSONSurvivesARoundTrip(t *testing.T) {
	odd := madeUp([]string{"<a&b>\u2028"})
	odd.Runs[0].Seed = 1<<64 - 1
	for _, results := range []outcome.Results{{}, odd, madeUp([]string{"aodv", "mcr"}, sweep("rate", "5", "10")...)} {
		first := render(t, JSON, results)
		var read outcome.Results
		if err := json.Unmarshal([]byte(first), &read); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(first, render(t, JSON, read)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestJSONKeepsTheCommandContract(t *testing.T) {
	var got struct{ Runs []map[string]json.RawMessage }
	if err := json.Unmarshal([]byte(render(t, JSON, madeUp([]string{"aodv"}))), &got); err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"protocol", "seed", "sent", "delivered", "delay_ms", "control_packets", "goodput_kbps"} {
		if got.Runs[0][key] == nil {
			t.Errorf("a run has no %q", key)
		}
	}
}

func delayed(protocol string, seed uint64, delayMs float64) outcome.Run {
	packets := outcome.Packets{Sent: 1000, Drops: outcome.Drops{outcome.NoRoute: 1000}}
	if delayMs > 0 {
		packets = outcome.Packets{Sent: 1000, Delivered: 1000, Delivery: 1, DelayMs: delayMs}
	}
	return outcome.Run{Protocol: protocol, Seed: seed, Packets: packets}
}

func TestSummaryPairsBySeedAndSkipsWhatARunLacks(t *testing.T) {
	groups := summarise([]outcome.Run{
		delayed("a", 1, 10), delayed("a", 2, 0), delayed("a", 3, 50),
		delayed("b", 4, 7), delayed("b", 3, 45), delayed("b", 2, 99), delayed("b", 1, 5),
	})
	if e := groups[0].Figures["delay_ms"]; e.N != 2 || e.Mean != 30 {
		t.Errorf("delay = %+v, want 30 from two runs", e)
	}
	if e := groups[0].Figures["delivery"]; e.N != 3 {
		t.Errorf("delivery = %+v, want it from all three runs", e)
	}
	if e := groups[1].Difference["delay_ms"]; e.N != 2 || e.Mean != -5 || e.CI95 != 0 {
		t.Errorf("difference = %+v, want exactly -5 from two pairs", e)
	}
}

func TestTableShowsMeansIntervalsAndDifferences(t *testing.T) {
	got := render(t, Table, outcome.Results{Scenario: "chain", Runs: []outcome.Run{
		delayed("aodv", 1, 10), delayed("aodv", 2, 12), delayed("mcr", 1, 5), delayed("mcr", 2, 7), delayed("mute", 1, 0),
	}})
	words := strings.Join(strings.Fields(got), " ")
	for _, want := range []string{
		"chain: means of 1 to 2 seeds",
		"delivery (%) 100.0 ± 0.0 100.0 ± 0.0 0.0",
		"mean delay (ms) 11.00 ± 12.71 6.00 ± 12.71 n/a",
		"lost: no route 0 ± 0 0 ± 0 1,000",
		"Difference from aodv",
		"mean delay (ms) -5 ± 0 * n/a",
	} {
		if !strings.Contains(words, want) {
			t.Errorf("no %q in:\n%s", want, got)
		}
	}
	if strings.Contains(got, "queue full") {
		t.Errorf("a cause that dropped nothing is shown:\n%s", got)
	}
}

func TestTableFitsATerminalAndCannotSteerIt(t *testing.T) {
	protocols := []string{"aodv", "mcr", "lbar", "static", "mcr:repair=none", "mcr:cong_test_interval=0s", "網狀網路", "\x1b[2J\n\u202e"}
	for _, results := range []outcome.Results{madeUp(protocols), madeUp(protocols, sweep("traffic.rate", "5", "10")...)} {
		got := render(t, Table, results)
		for line := range strings.Lines(got) {
			if textWidth(strings.TrimSuffix(line, "\n")) > tableWidth || strings.ContainsAny(line, "\x1b\u202e") {
				t.Errorf("bad line: %q", line)
			}
		}
		for _, protocol := range protocols {
			if !strings.Contains(got, printable(protocol)) {
				t.Errorf("%q is missing from:\n%s", protocol, got)
			}
		}
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	for label, want := range map[string]string{
		"=1+1": "'=1+1", "  @SUM(A1)": "'  @SUM(A1)", "-2+3": "'-2+3", "+inf": "'+inf", "a;=1": "a;'=1",
		"\t=1": `\t=1`, "-82.5": "-82.5", `mcr:a="b,c"`: `mcr:a="b,c"`,
	} {
		run := delayed(label, 1, 0)
		run.Point = outcome.Point{{Key: label, Value: label}}
		text := render(t, CSV, outcome.Results{Scenario: label, Runs: []outcome.Run{run}})
		rows, err := csv.NewReader(bytes.NewBufferString(text)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		if got := slices.Concat(rows[1][:4], rows[0][3:4]); !slices.Equal(got, []string{want, want, "1", want, want}) {
			t.Errorf("%q became %q, want %q", label, got, want)
		}
		if delay, sent := rows[1][slices.Index(rows[0], "delay_ms")], rows[1][slices.Index(rows[0], "sent")]; delay != "" || sent != "1000" {
			t.Errorf("delay %q and sent %q, want none and 1000", delay, sent)
		}
	}
}
