// The recorded runs hold to the last bit only where floating-point arithmetic rounds as it did when
// they were recorded. Go fuses x*y+z into one rounding on amd64 from GOAMD64=v3 and on arm64, loong64,
// ppc64, riscv64 and s390x, and the digest of a run takes in every bit of its figures.

//go:build amd64 && !amd64.v3 && !router

package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/sim"
	"mcrd/test/testenv"
)

var update = flag.Bool("update", false, "record the simulator's runs in testdata/golden anew")

// variants turn on the mechanisms that no preset has, and mix those of different presets.
func variants() []string {
	return []string{
		"aodv:repair=ahr", "aodv:hello_interval=1s", "aodv:thin=2", "aodv:break_threshold=2",
		"mcr:etx=true", "mcr:tolerance=3", "mcr:watch_interval=500ms",
		"adaptive:repair=local", "adaptive:repair=ahr", "adaptive:avoid_busy=true", "adaptive:no_monitor=true",
	}
}

// Any change in what the simulator prints, for any protocol, has to show in a commit.
func TestSimGivesTheRecordedRuns(t *testing.T) {
	scenarios, err := filepath.Glob(filepath.Join(testenv.Data(t, "golden"), "*.toml"))
	if err != nil || len(scenarios) == 0 {
		t.Fatalf("%d scenarios: %v", len(scenarios), err)
	}
	for _, scenario := range scenarios {
		t.Run(filepath.Base(scenario), func(t *testing.T) {
			got, record := summariseRuns(t, scenario), strings.TrimSuffix(scenario, ".toml")+".tsv"
			if *update {
				testenv.Must(t, os.WriteFile(record, []byte(got), 0o644))
			}
			want, err := os.ReadFile(record)
			testenv.Must(t, err)
			if diff := cmp.Diff(string(want), got); diff != "" {
				t.Errorf("the runs have changed (-recorded +now):\n%s\nIf that is meant, say why in a commit of its own, after:\n"+
					"\tgo test ./cmd/mcrd -run RecordedRuns -update", diff)
			}
		})
	}
}

// summariseRuns gives a line for each protocol: the main figures, to read, and a digest of all the rest.
func summariseRuns(t *testing.T, scenario string) string {
	var out, errs bytes.Buffer
	protocols := strings.Join(slices.Concat(sim.Protocols(), variants()), ",")
	if code := execute(t.Context(), []string{"sim", scenario, "--protocol", protocols, "--json"}, nil, &out, &errs); code != 0 {
		t.Fatalf("exit %d: %s", code, &errs)
	}
	var results struct{ Runs []json.RawMessage }
	testenv.Must(t, json.Unmarshal(out.Bytes(), &results))

	var table strings.Builder
	table.WriteString("protocol\tsent\tdelivered\tdelay_ms\tcontrol_packets\tjson_sha256\n")
	for _, text := range results.Runs {
		var run struct {
			Protocol        string
			Sent, Delivered int
			Delay           float64 `json:"delay_ms"`
			Control         int     `json:"control_packets"`
		}
		testenv.Must(t, json.Unmarshal(text, &run))
		fmt.Fprintf(&table, "%s\t%d\t%d\t%.2f\t%d\t%.6x\n", run.Protocol, run.Sent, run.Delivered, run.Delay, run.Control, sha256.Sum256(text))
	}
	return table.String()
}
