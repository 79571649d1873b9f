package docs_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"mcrd/test/testenv"
)

// TestExtensionsOnTheArchitecturePageBuildAndRun builds mcrd with the page's files and lines, and runs the page's commands.
func TestExtensionsOnTheArchitecturePageBuildAndRun(t *testing.T) {
	page := read(t, "docs/architecture.md")
	sources := map[string]string{}
	for _, file := range regexp.MustCompile("(?s)```go\n// (\\S+\\.go)\n(.*?)```").FindAllStringSubmatch(page, -1) {
		sources[file[1]] = file[2]
	}
	for _, line := range regexp.MustCompile("```go\n// in the list in (\\S+\\.go).*\n(.*)\n```").FindAllStringSubmatch(page, -1) {
		const endOfList = "\t}\n}\n"
		sources[line[1]] = strings.Replace(read(t, line[1]), endOfList, line[2]+"\n"+endOfList, 1)
	}
	commands := regexp.MustCompile(`(?m)^mcrd (sim .*)$`).FindAllStringSubmatch(page, -1)
	if len(sources) != 4 || len(commands) != 2 {
		t.Fatalf("the page changes %d files and has %d commands; want a file, a line and a command for each example", len(sources), len(commands))
	}
	binary := filepath.Join(t.TempDir(), "mcrd")
	build := exec.Command("go", "build", "-overlay", overlay(t, sources), "-o", binary, "./cmd/mcrd")
	build.Dir, build.Stderr = repository, t.Output()
	testenv.Must(t, build.Run())

	for _, command := range commands {
		out, err := exec.Command(binary, strings.Fields(command[1]+" --json")...).Output()
		testenv.Must(t, err)
		var result struct {
			Runs []struct {
				Protocol  string
				Delivered int
			}
		}
		testenv.Must(t, json.Unmarshal(out, &result))
		gain := 0
		for _, run := range result.Runs {
			if run.Protocol == "aodv" {
				gain -= run.Delivered
			} else {
				gain += run.Delivered
			}
		}
		if t.Logf("%s: %+d packets delivered", command[0], gain); gain <= 0 {
			t.Error("want more than plain AODV delivers")
		}
	}
}

// overlay writes the file by which the go command sees other sources than the repository's.
func overlay(t *testing.T, sources map[string]string) (path string) {
	dir, replace := t.TempDir(), map[string]string{}
	for name, text := range sources {
		replace[name] = filepath.Join(dir, filepath.Base(name))
		testenv.Must(t, os.WriteFile(replace[name], []byte(text), 0o600))
	}
	text, err := json.Marshal(struct{ Replace map[string]string }{replace})
	testenv.Must(t, err)
	path = filepath.Join(dir, "overlay.json")
	testenv.Must(t, os.WriteFile(path, text, 0o600))
	return path
}
