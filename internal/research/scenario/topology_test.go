package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcrd/internal/research/world"
)

const (
	onMap = "[nodes]\ntopology = 'm.json'\n"
	// islands has two pairs, and a node that is heard and cannot hear.
	islands = `{"nodes": [{"id": 0}, {"id": 1}, {"id": 2}, {"id": 3}, {"id": 4}], "links": [
{"source": 0, "target": 2, "cost": 2}, {"source": 1, "target": 3, "cost": 2}, {"source": 4, "target": 0, "nlq": 1, "lq": 0}]}`
)

func TestRandomFlowsOnAMapHaveAPath(t *testing.T) {
	pairs := map[[2]int]bool{}
	for _, f := range mustLoad(t, onMap+"[traffic]\nflows = 100", "m.json", islands).World(1).Flows {
		pairs[[2]int{f.Src, f.Dst}] = true
	}
	if len(pairs) != 4 || !pairs[[2]int{0, 2}] || !pairs[[2]int{2, 0}] || !pairs[[2]int{1, 3}] || !pairs[[2]int{3, 1}] {
		t.Errorf("the flows join %v", pairs)
	}
}

func TestWhatAMapCannotDoIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"movement = 'm'":                         "s.toml:3: nodes.movement does not go with nodes.topology",
		"max_speed = 1":                          "s.toml:3: nodes.max_speed does not go with nodes.topology",
		"[radio]\nrange = 100":                   "s.toml:4: radio.range does not go with a map",
		"[radio]\nfading = 'rician'":             "s.toml:4: radio.fading does not go with a map",
		"[traffic]\nflows = 1\nmax_distance = 1": "s.toml:5: traffic.max_distance does not go with a map",
		"[[flow]]\nsrc = 0\ndst = 5":             "s.toml:5: there is no node 5",
	} {
		_, err := loadFiles(t, onMap+text, "m.json", islands)
		wantError(t, text, err, want)
	}
	for text, want := range map[string]string{
		`{"nodes": [{"id": 0}, {"id": 1}], "links": []}`:  "s.toml:4: flows need a link that works in both directions",
		strings.Replace(islands, `"lq": 0`, `"lq": 2`, 1): "m.json:2: link 2: ",
	} {
		_, err := loadFiles(t, onMap+"[traffic]\nflows = 1", "m.json", text)
		wantError(t, text, err, want)
	}
}

func TestAMapIsPartOfTheDigestAndWarnsOfLinksWithoutLoss(t *testing.T) {
	measured := mustLoad(t, onMap, "m.json", islands)
	guessed := mustLoad(t, onMap, "m.json", `{"metric": "hops", `+islands[1:])
	if measured.Digest() == guessed.Digest() {
		t.Error("two maps have one digest")
	}
	if len(measured.Warnings) != 0 || len(guessed.Warnings) != 1 || !strings.Contains(guessed.Warnings[0], "2 of its 3 links") {
		t.Errorf("the warnings are %q and %q", measured.Warnings, guessed.Warnings)
	}
}

func TestAMapThatIsSetReplacesTheLayout(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.json")
	if err := os.WriteFile(path, []byte(islands), 0o600); err != nil {
		t.Fatal(err)
	}
	s := mustLoad(t, "nodes = {layout = 'chain', count = 9}")
	if w := mustWith(t, s, "nodes.topology="+path).World(1); len(w.Tracks) != 5 || len(w.Map.Links) != 3 {
		t.Errorf("the world has %d nodes and the map %v", len(w.Tracks), w.Map)
	}
	_, err := with(s, "nodes.topology="+path, "nodes.count=3")
	wantError(t, "count", err, "nodes.count does not go with nodes.topology")
}

func TestTheCommunitysPingsComeTenAtATime(t *testing.T) {
	s, err := Load("community")
	if err != nil {
		t.Fatal(err)
	}
	flows := s.World(1).Flows
	for i, f := range flows {
		_, hundred := f.Departure(99)
		if _, more := f.Departure(100); f.Kind != world.Ping || !hundred || more || f.Start < 10*time.Second {
			t.Errorf("flow %d is %+v", i, f)
		}
		for _, earlier := range flows[:i/10*10] {
			if f.Start < earlier.Stop {
				t.Errorf("flow %d starts at %v, and one of an earlier round lasts until %v", i, f.Start, earlier.Stop)
			}
		}
	}
	if short := mustWith(t, s, "duration=21s").World(1).Flows; len(flows) != 30 || len(short) != 10 {
		t.Errorf("there are %d flows, and %d in a run of one round", len(flows), len(short))
	}
	_, err = with(s, "traffic.flows=50")
	wantError(t, "more flows", err, "50 flows, 10 at a time, would last until 1m5s")
}
