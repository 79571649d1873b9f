package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcrd/test/ns2"
	"mcrd/test/ns3"
	"mcrd/test/testenv"
)

func TestCommittedFilesAreTheGenerators(t *testing.T) {
	for dir, made := range map[string]files{"captures": captures(), "ns2": newStudy().files} {
		entries, err := os.ReadDir(testenv.Data(t, dir))
		testenv.Must(t, err)
		for _, entry := range entries {
			if _, ok := made[entry.Name()]; !ok && entry.Name() != ns2.ResultsFile {
				t.Errorf("testdata/%s/%s is not the generator's; delete it", dir, entry.Name())
			}
		}
		for name, want := range made {
			got, err := os.ReadFile(testenv.Data(t, dir, name))
			testenv.Must(t, err)
			if !bytes.Equal(content(t, name, got), content(t, name, want)) {
				t.Errorf("testdata/%s/%s is not what the generator makes; run: go run ./test/gendata -ns2=false -ns3=false", dir, name)
			}
		}
	}
}

// content looks inside a gzipped file, since another release of Go may compress it otherwise.
func content(t *testing.T, name string, file []byte) []byte {
	if filepath.Ext(name) != ".gz" {
		return file
	}
	r, err := gzip.NewReader(bytes.NewReader(file))
	testenv.Must(t, err)
	plain, err := io.ReadAll(r)
	testenv.Must(t, err)
	return plain
}

func TestReferenceHasEveryRun(t *testing.T) {
	results, err := ns2.ReadResults(testenv.Data(t, "ns2"))
	testenv.Must(t, err)
	var recorded []ns2.Run
	for _, r := range results {
		recorded = append(recorded, r.Run)
	}
	if diff := cmp.Diff(newStudy().runs, recorded); diff != "" {
		t.Errorf("(-the generator's +recorded):\n%s\nrun: go run ./test/gendata -ns3=false", diff)
	}
}

// All the runs take minutes, so this plays one of each kind of scenario again.
func TestReferenceIsWhatNS2Gives(t *testing.T) {
	testenv.Tool(t, "ns")
	dir := testenv.Data(t, "ns2")
	results, err := ns2.ReadResults(dir)
	testenv.Must(t, err)
	for _, name := range []string{"cell-5-basic", "chain-60", "mobile-10"} {
		i := slices.IndexFunc(results, func(r ns2.Result) bool { return r.Case == name })
		if i < 0 {
			t.Fatalf("the reference lacks the case %s", name)
		}
		got, err := results[i].Play(t.Context(), dir)
		testenv.Must(t, err)
		if want := results[i]; got != want {
			t.Errorf("ns-2 gives\n%#v, and the reference has\n%#v", got, want)
		}
	}
}

func TestReferenceHasEveryCell(t *testing.T) {
	results, err := ns3.ReadResults(testenv.Data(t, "ns3"))
	testenv.Must(t, err)
	var recorded []ns3.Point
	for _, r := range results {
		recorded = append(recorded, r.Point)
	}
	if diff := cmp.Diff(points(), recorded); diff != "" {
		t.Errorf("(-the generator's +recorded):\n%s\nrun: go run ./test/gendata -ns2=false", diff)
	}
}

// This plays a cell with collisions again, and one of 802.11ac.
func TestReferenceIsWhatNS3Gives(t *testing.T) {
	if !ns3.Installed() {
		testenv.Missing(t, "this test needs g++, and ns-3's libraries and headers (libns3-dev)")
	}
	programs, err := ns3.Build(t.Context(), t.TempDir())
	testenv.Must(t, err)
	results, err := ns3.ReadResults(testenv.Data(t, "ns3"))
	testenv.Must(t, err)
	for _, want := range []ns3.Result{results[2], results[28]} {
		got, err := want.Play(t.Context(), programs)
		testenv.Must(t, err)
		if got != want.Goodput {
			t.Errorf("%v: ns-3 gives %v Mb/s, and the reference has %v", want.Cell, got, want.Goodput)
		}
	}
}
