//go:build !router

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// smallSweep is 12 short runs in which nodes move.
const smallSweep = "mobile --set duration=14s --set nodes.count=12 --set nodes.area=[700,300] --set traffic.start=1s --sweep traffic.flows=2,4 --seeds 3"

func runSim(ctx context.Context, line string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = execute(ctx, strings.Fields("sim "+line), nil, &out, &errs)
	return code, out.String(), errs.String()
}

func simOutput(t *testing.T, line string) string {
	code, out, errs := runSim(t.Context(), line)
	if code != 0 || errs != "" {
		t.Fatalf("%s: exit %d, %s", line, code, errs)
	}
	return out
}

func simInto(t *testing.T, path, line string) {
	if err := os.WriteFile(path, []byte(simOutput(t, line)), 0o600); err != nil {
		t.Fatal(err)
	}
}

func simFails(t *testing.T, line string, wantCode int, want string) {
	if code, out, errs := runSim(t.Context(), line); code != wantCode || out != "" || !strings.Contains(errs, want) {
		t.Errorf("%s: exit %d, %q; want %d, %q", line, code, errs, wantCode, want)
	}
}

func TestSimRunsAPrintedScenario(t *testing.T) {
	t.Chdir(t.TempDir())
	simInto(t, "mine.toml", "--print chain")
	var got struct {
		Runs []struct {
			Protocol              string
			Seed, Sent, Delivered int
		}
	}
	out := simOutput(t, "mine.toml --json --seeds 2 --first-seed 7 --protocol static,mcr:repair=none --set duration=6s --set traffic.rate=2")
	if err := json.Unmarshal([]byte(out), &got); err != nil {
		t.Fatal(err)
	}
	if want := "[{static 7 10 10} {static 8 10 10} {mcr:repair=none 7 10 10} {mcr:repair=none 8 10 10}]"; fmt.Sprint(got.Runs) != want {
		t.Errorf("got %v, want %s", got.Runs, want)
	}
}

func TestSimIsTheSameOnAnyCoresAndInShards(t *testing.T) {
	t.Chdir(t.TempDir())
	whole := simOutput(t, smallSweep+" --json --timeline --jobs 1 --report whole.html")
	if whole != simOutput(t, smallSweep+" --json --timeline --jobs 7") {
		t.Error("the results depend on the number of jobs")
	}
	for _, count := range []int{5, 13} { // uneven, and more than there are runs
		files := ""
		for i := count; i > 0; i-- {
			simInto(t, fmt.Sprint(i), fmt.Sprintf("%s --timeline --shard %d/%d", smallSweep, i, count))
			files += fmt.Sprint(" ", i)
		}
		if whole != simOutput(t, "--json --report merged.html --merge"+files) {
			t.Errorf("%d shards merge to other results", count)
		}
	}
	a, errA := os.ReadFile("whole.html")
	b, errB := os.ReadFile("merged.html")
	if errA != nil || errB != nil || string(a) != string(b) {
		t.Errorf("the reports differ: %v, %v", errA, errB)
	}
}

func TestSimRefusesPartsThatDoNotFit(t *testing.T) {
	t.Chdir(t.TempDir())
	const short = "chain --set duration=2s "
	for name, flags := range map[string]string{
		"1": "--shard 1/2", "2": "--shard 2/2", "third": "--shard 2/3", "whole": "--json", "other": "--shard 2/2 --set traffic.rate=3",
	} {
		simInto(t, name, short+flags)
	}
	for name, text := range map[string]string{"cut": `{"shard":`, "future": `{"format":99}`} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for files, want := range map[string]string{
		"1":        "missing 1 of 2 shards: 2/2",
		"1 2 1":    "both shard 1/2",
		"1 third":  "they are shards 2/3 and 1/2",
		"1 other":  "the flags differ",
		"1 whole":  "whole: not the output of mcrd sim --shard",
		"1 cut":    "cut: empty or cut short",
		"1 future": "future: in format 99",
	} {
		simFails(t, "--merge "+files, exitFailure, want)
	}
}

func TestSimKeepsEachRunsCapturesApart(t *testing.T) {
	dir := t.TempDir()
	simOutput(t, "chain --set duration=2s --seeds 1 --protocol mcr,mcr:ecn=false --sweep traffic.rate=1,2 --pcap "+dir)
	if files, _ := filepath.Glob(dir + "/point[12]-mcr*-seed1/*"); len(files) != 4*7 {
		t.Errorf("got %v", files)
	}
}

func TestSimNamesSlips(t *testing.T) {
	for line, want := range map[string]string{
		"":                                  "needs a scenario",
		"chain --protocol aodv mcr":         "lists take commas",
		"chain --protocol mrc":              `(did you mean "mcr"?)`,
		"chain --protocol mcr,mcr":          "named twice",
		"chain --protocol mcr,ecn=false":    "join settings with colons",
		"chain --protocol mcr:repair=glue":  "repair",
		"chain --seeds 0":                   "at least 1",
		"chain --seeds 99999":               "from 1 to 10000",
		"chain --set nodes.count=99999":     "from 1 to 5000",
		"chain --sweep traffic.rate=1,,2":   "empty value",
		"chain --shard 0/2":                 "from 1 to n",
		"chain --shard 1/2 --report x.html": "--timeline",
		"chain --json --csv":                "choose one",
		"--merge a --seeds 2":               "--seeds does not go with --merge",
	} {
		simFails(t, line, exitUsage, want)
	}
	simFails(t, "chian", exitFailure, `(did you mean "chain"?)`)
	simFails(t, "chain --report "+t.TempDir()+"/no/x.html", exitFailure, "--report")
}

func TestSimStopsWhenInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer time.AfterFunc(50*time.Millisecond, cancel).Stop()
	page := filepath.Join(t.TempDir(), "x.html")
	code, out, errs := runSim(ctx, "chain --set duration=24h --seeds 100 --report "+page)
	if _, err := os.Stat(page); code != exitFailure || out != "" || !strings.Contains(errs, "interrupted") || err == nil {
		t.Errorf("exit %d, %q, %q, report: %v", code, out, errs, err)
	}
}

func TestTheBarSaysWhatIsLeft(t *testing.T) {
	if got, want := barText(0.25, 10*time.Second), "[#######                       ]  25%  30s left"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestSimNamesTheDiameterThatAChainExceeds(t *testing.T) {
	t.Chdir(t.TempDir())
	const chain = "duration = \"15s\"\n[nodes]\nlayout = \"chain\"\ncount = 50\nspacing = 200\n[[flow]]\nsrc = 0\ndst = 49\nrate = 1\n"
	if err := os.WriteFile("long.toml", []byte(chain), 0o600); err != nil {
		t.Fatal(err)
	}
	const line = "long.toml --json --seeds 2 --protocol adaptive"
	const want = "mcrd: adaptive: the path from node 0 to node 49 has 49 hops, and a search ends at net_diameter = 35; try --set net_diameter=49\n"
	if code, _, errs := runSim(t.Context(), line); code != 0 || errs != want {
		t.Errorf("exit %d, %q; want %q", code, errs, want)
	}
	var got struct {
		Runs []struct{ Sent, Delivered int }
	}
	if err := json.Unmarshal([]byte(simOutput(t, line+" --set net_diameter=49")), &got); err != nil {
		t.Fatal(err)
	}
	if run := got.Runs[0]; run.Sent == 0 || run.Delivered < run.Sent-1 {
		t.Errorf("with that setting, %d of %d packets arrived", run.Delivered, run.Sent)
	}
}
