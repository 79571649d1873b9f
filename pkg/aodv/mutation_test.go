package aodv

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestSearchesCatchABrokenRule compiles this package with one rule changed, and expects a loop.
func TestSearchesCatchABrokenRule(t *testing.T) {
	const orders, storms = "TestNoLoopInAnyOrder", "TestNoLoopInAnyStorm"
	for _, c := range []struct {
		name, file, rule, broken string
		caughtBy                 []string
	}{
		{"a break keeps the number", "routetable.go", "r.seq = r.seq.next()\n\t}\n\tr.via.remove", "}\n\tr.via.remove", []string{orders, storms}},
		{"a longer route wins a tie", "route.go", "ad.hops < r.hops", "ad.hops != r.hops", []string{storms}},
		{"no wait after a reboot", "reboot.go", "return e.now < e.rebootWaitEnds", "return false", []string{orders, storms}},
		{"an echo from before a restart is believed", "node.go", "m.secondhand || n.mayBeEcho(m)", "m.secondhand || false", []string{orders}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			mutant := compileWith(t, c.file, c.rule, c.broken)
			for _, search := range c.caughtBy {
				out, err := exec.Command(mutant, "-test.failfast", "-test.run", search).CombinedOutput()
				found := regexp.MustCompile(`.*routes to \S+ loop.*`).Find(out)
				if err == nil || found == nil {
					t.Errorf("%s found no loop:\n%s", search, out)
				}
				t.Logf("%s:%s", search, found)
			}
		})
	}
}

// compileWith builds this package's tests with a passage of one file replaced.
func compileWith(t *testing.T, file, old, replacement string) (binary string) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := os.ReadFile(file)
	check(err)
	if n := strings.Count(string(source), old); n != 1 {
		t.Fatalf("%s has %q %d times, want once", file, old, n)
	}
	dir := t.TempDir()
	changed, overlay, binary := filepath.Join(dir, file), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "mutant")
	check(os.WriteFile(changed, []byte(strings.Replace(string(source), old, replacement, 1)), 0o600))
	text, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{file: changed}})
	check(err)
	check(os.WriteFile(overlay, text, 0o600))
	if out, err := exec.Command("go", "test", "-c", "-vet=off", "-overlay", overlay, "-o", binary).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return binary
}
