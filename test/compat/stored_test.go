package compat

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// The files of a release's archive that the tests know by name.
const (
	factsFile    = "facts.txt"
	commandsFile = "commands.txt"
	keyFile      = "mesh.key"
	resultsFile  = "results.json"
)

func (r release) archive() string { return filepath.Join("testdata", r.String()+".txtar") }

// unpack returns a directory with the inputs that all releases share, and the files of any further archives.
func unpack(t *testing.T, archives ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, path := range append(archives, "testdata/inputs.txtar") {
		archive, err := txtar.ParseFile(path)
		testenv.Must(t, err)
		for _, file := range archive.Files {
			write(t, filepath.Join(dir, file.Name), string(file.Data))
		}
	}
	testenv.Must(t, os.Symlink(testenv.Data(t, "captures", "tsft.pcap"), filepath.Join(dir, "capture.pcap")))
	return dir
}

// write makes a private file, as a key must be.
func write(t *testing.T, path, text string) {
	t.Helper()
	testenv.Must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	testenv.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	testenv.Must(t, err)
	return string(text)
}

func lines(text string) []string { return strings.Split(strings.TrimSuffix(text, "\n"), "\n") }

// commandFacts are a program's flags, and the form of what it prints without a daemon.
func commandFacts(t *testing.T, mcrd string) facts {
	t.Helper()
	f, dir := facts{}, unpack(t)
	f.addFlags(t, mcrd)
	output := func(line string) string { return mustRun(t, dir, mcrd, strings.Fields(line)...) }
	for what, line := range map[string]string{
		"sim":         "sim small.toml --json --timeline",
		"sim --shard": "sim small.toml --shard 1/2",
		"nav":         "nav capture.pcap --json",
		"model":       "model --neighbours 12 --rate 7.5 --json",
		"model bound": "model --busy 0.1 --json",
	} {
		f.addKeys(t, "the JSON of "+what, output(line))
	}
	f.addColumns("the CSV of sim", output("sim small.toml --csv"))
	f.addColumns("the CSV of nav", output("nav capture.pcap --csv"))
	return f
}

func TestFlagsAndOutputKeysRemain(t *testing.T) {
	today := commandFacts(t, testbed.Binary(t))
	eachRelease(t, func(t *testing.T, r release) {
		today.wantAll(t, lines(read(t, unpack(t, r.archive()), factsFile)))
	})
}

// mcrd refuses a key or a value that it does not know, so a file that it takes, it takes whole.
func TestReleasedFilesAndValuesAreAccepted(t *testing.T) {
	mcrd := testbed.Binary(t)
	eachRelease(t, func(t *testing.T, r release) {
		dir := unpack(t, r.archive())
		for _, line := range lines(read(t, dir, commandsFile)) {
			if _, err := run(dir, mcrd, strings.Fields(line)...); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestReleasedShardsMergeIntoTheReleasedResults(t *testing.T) {
	mcrd := testbed.Binary(t)
	eachRelease(t, func(t *testing.T, r release) {
		dir, released, merged := unpack(t, r.archive()), facts{}, facts{}
		released.addValues(t, read(t, dir, resultsFile))
		merged.addValues(t, mustRun(t, dir, mcrd, "sim", "--merge", "shard-2.json", "shard-1.json", "--json", "--report", "report.html"))
		merged.wantAll(t, released.sorted())
	})
}

// A nodeState is what a daemon's status shows of its key file and state directory.
type nodeState struct {
	Keys     []string
	Sequence uint32
}

// startWithState starts a lone node on a key and a state directory of an unpacked archive, and stops it again.
func startWithState(t *testing.T, mcrd, dir string, f family) (s nodeState) {
	t.Helper()
	node := testbed.Build(t, testbed.Channel{Links: "a", Prefixes: []string{f.mesh}, NoMonitors: true}).Node("a")
	node.Binary = mcrd
	testenv.Must(t, os.Symlink(filepath.Join(dir, f.stateDir()), node.File("state")))
	node.Start("--key-file", filepath.Join(dir, keyFile))
	testenv.Must(t, json.Unmarshal([]byte(node.Daemon.StatusText("--json")), &s))
	node.Daemon.Stop()
	return s
}

func (f family) stateDir() string   { return "state-" + f.name }
func (f family) statusFile() string { return "status-" + f.name + ".json" }

// The archive has a state directory, and what the release's daemon showed when it started from that.
func TestDaemonResumesFromReleasedKeyAndState(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		dir := unpack(t, r.archive())
		for _, f := range []family{ipv4(), ipv6()} {
			var want nodeState
			testenv.Must(t, json.Unmarshal([]byte(read(t, dir, f.statusFile())), &want))
			if got := startWithState(t, "", dir, f); !slices.Equal(got.Keys, want.Keys) || got.Sequence < want.Sequence {
				t.Errorf("%s: got %+v, want the keys and no less than the sequence number of %+v", f.name, got, want)
			}
		}
	})
}
