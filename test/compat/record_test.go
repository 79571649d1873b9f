package compat

import (
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"

	"mcrd/test/testenv"
)

var record = flag.Bool("record", false, "make the archive of each release that has none")

func TestEveryReleaseIsRecorded(t *testing.T) {
	eachRelease(t, func(t *testing.T, r release) {
		switch {
		case exists(r.archive()):
		case *record:
			testenv.Must(t, os.WriteFile(r.archive(), txtar.Format(r.record(t)), 0o644))
		default:
			t.Errorf("there is no %s; as root, run: go test ./test/compat -run Record -record", r.archive())
		}
	})
}

// A recorder gathers what a release's program makes and accepts.
type recorder struct {
	t         *testing.T
	mcrd, dir string
	archive   txtar.Archive
	accepted  []string
}

func (r release) record(t *testing.T) *txtar.Archive {
	rec := recorder{t: t, mcrd: r.build(t, whole), dir: unpack(t)}
	rec.archive.Comment = fmt.Appendf(nil, "Made by mcrd as of commit %s. Do not edit. The key is for tests only.\n", string(r))
	rec.keep(factsFile, strings.Join(commandFacts(t, rec.mcrd).sorted(), "\n"))
	rec.keyAndState()
	rec.configuration(read(t, r.source(t), "deploy", "mcrd.toml"))
	rec.scenarios()
	rec.keep("shard-1.json", rec.output("sim small.toml --timeline --shard 1/2"))
	rec.keep("shard-2.json", rec.output("sim small.toml --timeline --shard 2/2"))
	rec.keep(resultsFile, strings.Join(strings.Fields(rec.output("sim small.toml --timeline --json")), " "))
	rec.keep(commandsFile, strings.Join(rec.accepted, "\n"))
	return &rec.archive
}

func (rec *recorder) keep(name, text string) {
	write(rec.t, filepath.Join(rec.dir, name), text)
	rec.archive.Files = append(rec.archive.Files, txtar.File{Name: name, Data: []byte(text)})
}

func (rec *recorder) output(line string) string {
	return mustRun(rec.t, rec.dir, rec.mcrd, strings.Fields(line)...)
}

// accept notes a command line, which must work.
func (rec *recorder) accept(line string) {
	rec.output(line)
	rec.accepted = append(rec.accepted, line)
}

// try notes a command line if it works.
func (rec *recorder) try(line string) error {
	_, err := run(rec.dir, rec.mcrd, strings.Fields(line)...)
	if err == nil {
		rec.accepted = append(rec.accepted, line)
	}
	return err
}

// choices notes each word that may end a command line. The error for a wrong one lists them, among other words.
func (rec *recorder) choices(start string) {
	before := len(rec.accepted)
	words := regexp.MustCompile(`[\w.-]*\w`).FindAllString(fmt.Sprint(rec.try(start+"?")), -1)
	slices.Sort(words)
	for _, word := range slices.Compact(words) {
		_ = rec.try(start + word) // most are no choice
	}
	if len(rec.accepted) < before+2 {
		rec.t.Fatalf("found no choices for %q among %q", start, words)
	}
}

func (rec *recorder) keyAndState() {
	rec.keep(keyFile, rec.output("keygen")+rec.output("keygen"))
	rec.accept("run --check -i wlan0 --key-file " + keyFile)
	for _, f := range []family{ipv4(), ipv6()} {
		testenv.Must(rec.t, os.Mkdir(filepath.Join(rec.dir, f.stateDir()), 0o700))
		startWithState(rec.t, rec.mcrd, rec.dir, f)
		testenv.Must(rec.t, fs.WalkDir(os.DirFS(rec.dir), f.stateDir(), func(name string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				rec.keep(name, read(rec.t, rec.dir, name))
			}
			return err
		}))
		resumed, err := json.Marshal(startWithState(rec.t, rec.mcrd, rec.dir, f))
		testenv.Must(rec.t, err)
		rec.keep(f.statusFile(), string(resumed))
	}
}

// configuration takes the reference file, in which every key stands behind a "#".
func (rec *recorder) configuration(reference string) {
	var keys []string
	for _, match := range regexp.MustCompile(`(?m)^#?(\w+ = .*|\[\w+])$`).FindAllStringSubmatch(reference, -1) {
		keys = append(keys, match[1])
	}
	rec.keep("mcrd.toml", strings.Join(keys, "\n"))
	rec.accept("run --check --config mcrd.toml")
	for _, start := range []string{"--protocol=", "--load-source=", "--log-level=", "--set=metric=", "--set=repair="} {
		rec.choices("run --check -i wlan0 " + start)
	}
}

func (rec *recorder) scenarios() {
	const emptyShard = " --shard 100000/100000" // which checks every point of a sweep, and plays none
	for _, line := range lines(rec.output("sim --list")) {
		name := strings.Fields(line)[0]
		rec.accept("sim --print " + name)
		rec.keep("builtin/"+name+".toml", regexp.MustCompile(`(?m) *#.*|^\n`).ReplaceAllString(rec.output("sim --print "+name), ""))
		rec.accept("sim builtin/" + name + ".toml" + emptyShard)
	}
	written, err := fs.Glob(os.DirFS(rec.dir), "keys-*.toml")
	testenv.Must(rec.t, err)
	for _, name := range written {
		if err := rec.try("sim " + name); err != nil {
			rec.t.Logf("left out, as the release refuses it: %v", err)
		}
	}
	rec.choices("sim small.toml --shard 1/1000 --protocol=")
	for _, key := range []string{"radio.standard", "radio.propagation", "radio.fading", "load.source", "flow.0.kind"} {
		rec.choices("sim small.toml --shard 1/1000 --set=" + key + "=")
	}
}
