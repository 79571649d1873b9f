package reproduce

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"testing"

	"mcrd/internal/research/experiment"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/stats"
)

func perform(t *testing.T, s study, seeds int) results {
	t.Helper()
	jobs, err := s.jobs(seeds)
	if err != nil {
		t.Fatal(err)
	}
	runs, err := experiment.RunJobs(t.Context(), jobs, 0, nil)
	if err != nil {
		t.Fatal(err)
	}
	return s.results(runs, seeds)
}

// onGrid runs the named protocols at some of S3's rates.
func onGrid(t *testing.T, rates []string, names ...string) results {
	t.Helper()
	s := mcrGrid(false)
	s.protocols = slices.DeleteFunc(s.protocols, func(p protocol) bool { return !slices.Contains(names, p.name) })
	s.points = slices.DeleteFunc(s.points, func(p point) bool { return !slices.Contains(rates, p.label) })
	return perform(t, s, defaultSeeds)
}

func TestOnTheGridMCRDetoursBesideTheSlowerFlowAndBeatsTheShortestPath(t *testing.T) {
	r := onGrid(t, []string{"2", "30"}, "MCR", "shortest path")
	mcr, pinned := r.protocols[0], r.protocols[1]
	lead := func(rate string, slower side) stats.Estimate {
		return stats.Paired(r.at(rate).values(detoured(slower), mcr), r.at(rate).values(detoured(-slower), mcr))
	}
	slow, fast := lead("2", besideFlow3), lead("30", besideFlow2)
	if slow.Mean <= 0 || fast.Low() <= 0 {
		t.Errorf("the slower flow's side leads by %+v points with S3 at 2, and by %+v at 30", slow, fast)
	}
	if moved := stats.Paired(r.at("30").values(detoured(besideFlow2), mcr), r.at("2").values(detoured(besideFlow2), mcr)); moved.Low() <= 0 {
		t.Errorf("S3's rate moves %+v points of the packets to S2's side", moved)
	}
	if gain := r.at("30").excess(deliveryPercent(), mcr, pinned); gain.Low() <= 0 {
		t.Errorf("MCR delivers %v points more than the shortest path", gain)
	}
}

func TestOnTheGridMCRReturnsOnceTheFlowsStopAndSoBeatsAODVsDelay(t *testing.T) {
	hopsAtEnd := measure{of: func(r outcome.Run) float64 {
		last := slices.MaxFunc(r.Flows[0].Paths, func(a, b outcome.Path) int { return cmp.Compare(a.LastS, b.LastS) })
		return float64(len(last.Nodes) - 1)
	}}
	delay := measure{of: func(r outcome.Run) float64 { return r.DelayMs }}
	r := onGrid(t, []string{"30"}, "AODV", "MCR", "MCR, no return")
	aodv, mcr, stays := r.protocols[0], r.protocols[1], r.protocols[2]
	if with, without := r.at("30").mean(hopsAtEnd, mcr), r.at("30").mean(hopsAtEnd, stays); with.Mean > 9 || without.Mean < 9.5 {
		t.Errorf("the flow ends on %v hops with CONG_TEST and on %v without; the shortest path has 8", with, without)
	}
	if gain := r.at("30").excess(delay, aodv, mcr); gain.Low() <= 0 {
		t.Errorf("MCR's delay is %v ms under AODV's", gain)
	}
}

func TestTheSimulatorSidesWithTheMeanSlot(t *testing.T) {
	r := perform(t, mcrCell(true), 2)
	claims, _ := r.read(r)
	if mean, plain := claims[0].Measured, claims[1].Measured; mean.Mean >= plain.Mean {
		t.Errorf("the model is %v points from the simulator by the mean slot, and %v by the plain one", mean, plain)
	}
}

// Reading panics if a claim names a point or a protocol that its study does not run.
func TestEveryStudyLoadsAndReadsOnlyWhatItRuns(t *testing.T) {
	for _, p := range Papers() {
		for _, s := range slices.Concat(p.studies(false), p.studies(true)) {
			const seeds = 2
			var runs []outcome.Run
			for _, at := range s.points {
				loaded, err := s.load(at)
				if err != nil {
					t.Fatal(err)
				}
				empty := outcome.Run{Flows: make([]outcome.Flow, len(loaded.World(1).Flows))}
				runs = append(runs, slices.Repeat([]outcome.Run{empty}, len(s.protocols)*seeds)...)
			}
			if claims, _ := s.read(s.results(runs, seeds)); len(claims) == 0 {
				t.Errorf("%s: the study of %q has no claim", p.Name, s.scenario)
			}
		}
	}
}

func TestRandomFlowsAreDrawnAsThePaperSays(t *testing.T) {
	s := mcrSources(false)
	at := s.points[len(s.points)-1]
	loaded, err := s.load(at)
	if err != nil {
		t.Fatal(err)
	}
	rates := map[float64]bool{}
	for _, f := range at.flows(1, loaded.World(1).Flows) {
		rates[f.Rate] = true
		if f.Rate < 1 || f.Rate > 20 || f.Size < 512 || f.Size > 1024 || f.Start.Seconds() > 1500 || (f.Stop-f.Start).Seconds() > 600 {
			t.Errorf("%+v", f)
		}
	}
	if len(rates) < 10 {
		t.Errorf("30 flows have only the rates %v", rates)
	}
}

func TestACancelledRunGivesNoReport(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := Papers()[0].Run(ctx, Options{Progress: func(float64) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
