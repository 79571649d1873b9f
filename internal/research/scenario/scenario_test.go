package scenario

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/motion"
	"mcrd/internal/research/world"
)

const pair = "[nodes]\npositions = [[0, 0], [200, 0]]\n"

// loadFiles writes a scenario, and files given as alternate names and texts, and loads it.
func loadFiles(t *testing.T, text string, others ...string) (*Scenario, error) {
	dir := t.TempDir()
	files := append([]string{"s.toml", text}, others...)
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(filepath.Join(dir, "s.toml"))
}

func mustLoad(t *testing.T, text string, others ...string) *Scenario {
	s, err := loadFiles(t, text, others...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func with(s *Scenario, assignments ...string) (*Scenario, error) {
	var changes []settings.Setting
	for _, a := range assignments {
		key, value, _ := strings.Cut(a, "=")
		changes = append(changes, settings.Setting{Key: key, Value: value})
	}
	return s.With(changes)
}

func mustWith(t *testing.T, s *Scenario, assignments ...string) *Scenario {
	s, err := with(s, assignments...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func wantError(t *testing.T, input string, err error, want string) {
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.200q: got %v, want %q", input, err, want)
	}
}

func TestEveryBuiltinLoads(t *testing.T) {
	for _, name := range Builtins() {
		s, err := Load(name)
		if err != nil {
			t.Fatal(err)
		}
		if s.Description == "" || len(s.World(1).Flows) == 0 {
			t.Errorf("%s lacks a description or traffic", name)
		}
	}
}

func TestTheDefaultRadioIsTheMediums(t *testing.T) {
	spelled := `[radio]
standard = "802.11b"
data_rate = 2
basic_rate = 1.0
rts_threshold = 0
range = 250
carrier_sense_range = 550
queue = 50
`
	for _, text := range []string{"[radio]", spelled} {
		if diff := cmp.Diff(dcf.DefaultConfig(), mustLoad(t, text).World(1).Radio); diff != "" {
			t.Error(diff)
		}
	}
}

func TestEveryRadioKeyReachesTheMedium(t *testing.T) {
	got := mustLoad(t, `radio = {standard = "802.11a", data_rate = "auto", basic_rate = 12, rts_threshold = "off", range = 100, `+
		`queue = 9, propagation = "free-space", loss = 0.1, fading = "rician", rician_k = 2, capture_ratio = 4, short_retries = 3, long_retries = 2}`).World(1).Radio
	want := dcf.DefaultConfig()
	want.Standard, want.DataRate, want.BasicRate, want.RTSThreshold = dcf.Dot11a, dcf.Auto, 12*dcf.Mbps, dcf.RTSOff
	want.Range, want.SenseRange, want.Queue, want.Propagation, want.Loss = 100, 220, 9, dcf.FreeSpace, 0.1
	want.Fading, want.RicianK, want.CaptureRatio, want.ShortRetries, want.LongRetries = dcf.Rician, 2, 4, 3, 2
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestFlowsAndEvents(t *testing.T) {
	w := mustLoad(t, pair+`
[traffic]
rate = 10
[[flow]]
src = 0
dst = 1
stop = "1h"
[[flow]]
src = 1
dst = 0
kind = "tcp"
size = 1000
start = "0s"
background = true
[[event]]
at = "9s"
action = "jam"
node = 0
[[event]]
at = "5s"
action = "fail"
node = 1
until = "12s"
`).World(1)
	flows := []world.Flow{
		{Kind: world.CBR, Dst: 1, Start: time.Second, Stop: time.Minute, Rate: 10, Size: 512},
		{Kind: world.TCP, Src: 1, Stop: time.Minute, Size: 1000, ECN: true, Background: true},
	}
	events := []world.Event{{At: 5 * time.Second, Action: world.Fail, Node: 1}, {At: 9 * time.Second, Action: world.JamStart, Node: 0}, {At: 12 * time.Second, Action: world.Return, Node: 1}}
	if diff := cmp.Diff(flows, w.Flows) + cmp.Diff(events, w.Events); diff != "" {
		t.Error(diff)
	}
}

func TestCBRSendsAtStartAndNotAtStop(t *testing.T) {
	for _, rate := range []float64{0.1, 3, 7, 30, 125, 999} {
		f := world.Flow{Start: time.Second, Stop: 101 * time.Second, Rate: rate}
		count := int(math.Round(100 * rate))
		first, _ := f.Departure(0)
		_, last := f.Departure(count - 1)
		if _, extra := f.Departure(count); first != f.Start || !last || extra {
			t.Errorf("rate %v: first at %v, last sent %v, one too many %v", rate, first, last, extra)
		}
	}
}

func TestAWrongScenarioGetsItsLineAndCause(t *testing.T) {
	flow := pair + "[[flow]]\nsrc = 0\n"
	for text, want := range map[string]string{
		"\nduraton = '1s'": `s.toml:2: unknown key "duraton" (did you mean "duration"?)`,
		"\n":               "the file is empty",
		"[traffic]\nflows = 1\nkind = 'tcp'\n[sweep]\ntraffic.rate = [1]": ":5: sweeping traffic.rate to 1: every flow is tcp",
		"duration = 300":                                        `:1: duration: "300" is not a time with a unit`,
		"duration = '25h'":                                      ":1: duration is 25h0m0s; it must be from 1ms to 24h",
		"duration = '-1s'":                                      ":1: duration is -1s",
		"protocols = []":                                        ":1: protocols must name",
		"\nprotocols = ['mcr:repiar=none']":                     `:2: unknown setting "repiar"`,
		"[radio]\nrange = nan":                                  ":2: radio.range is NaN",
		"[radio]\nrange = inf":                                  ":2: radio.range is +Inf",
		"[radio]\ndata_rate = 54":                               ":2: radio.data_rate cannot be \"54\"; 802.11b has these, in Mb/s: 1, 2, 5.5, 11, auto",
		"[radio]\nrts_threshold = -1":                           ":2: radio.rts_threshold must be",
		"[radio]\ncarrier_sense_range = 9":                      ":2: radio.carrier_sense_range is 9, less than",
		"[nodes]\ncount = 1000000000":                           ":2: nodes.count is 1000000000; it must be from 1 to 5000",
		"[nodes]\nrows = 5000\ncolumns = 5000":                  ":2: a grid of 5000 by 5000",
		"[nodes]\npositions = [[0, 0],\n[nan, 0]]":              ":3: nodes.positions is NaN",
		"[nodes]\narea = [1, 1]\nmax_speed = 1000":              ":3: the nodes would make some",
		"[nodes]\nmovement = 'gone'":                            "gone: no such file",
		pair + "count = 3":                                      ":3: nodes.count does not go with nodes.positions",
		flow:                                                    `:3: this [[flow]] needs "dst"`,
		flow + "dst = 2":                                        ":5: there is no node 2",
		flow + "dst = 0":                                        ":5: src and dst are both",
		flow + "dst = 1\nrate = 0":                              ":6: flow.rate is 0",
		flow + "dst = 1\nstart = '2m'":                          ":6: flow.start is 2m0s, but the run ends at 1m0s",
		flow + "dst = 1\nstop = '1s'":                           ":6: the flow stops at 1s",
		"[traffic]\nflows = 9999\nrate = 1e5":                   "the limit is 1000000000",
		"[[event]]\nat='1s'\nnode=0\naction='fial'":             `:4: event.action cannot be "fial" (did you mean "fail"?)`,
		"[settings]\nrepair = 'glue'":                           ":2: repair",
		"[settings.mcr]\nmargin = nan":                          ":2: margin must be a number",
		"[sweep]\ntraffic.rate = [1, -2]\n[traffic]\nflows = 1": ":2: sweeping traffic.rate to -2: traffic.rate is -2",
		"[sweep]\n'traffic.rat' = [1]":                          `:2: sweeping traffic.rat to 1: unknown key "traffic.rat" (did you mean "traffic.rate"?)`,
		"[sweep]\nduration = []":                                ":2: the sweep of duration has no values",
		"[sweep]\nduration = '1s'":                              ":2: the sweep of duration must be a list",
		"[sweep]\nx = [" + strings.Repeat("1,", 1001) + "]":     ":2: the sweep of x brings the points to 1001",
		strings.Repeat("#", 2<<20):                              "larger than the limit",
	} {
		_, err := loadFiles(t, text)
		wantError(t, text, err, want)
	}
}

// Each of these lists is checked entry against entry, or again at every point of a sweep.
func TestLongListsAreRefusedBeforeTheyAreWalked(t *testing.T) {
	numbered := func(format string, n int) string {
		var text strings.Builder
		for i := range n {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	for text, want := range map[string]string{
		"[sweep]\n" + numbered("k%d = [1]\n", 900):                   ":34: the sweep of k32 is past the limit of 32 swept keys",
		"protocols = [" + numbered("'p%d',", 65) + "]":               ":1: there are 65 protocols; the limit is 64",
		numbered("[settings.p%02d]\n", 65):                           ":65: there are settings for more than the limit of 64 protocols",
		"protocols = ['aodv" + strings.Repeat(":thin=1", 101) + "']": ":1: protocol aodv has 101 settings; the limit is 100",
		strings.Repeat("[[flow]]\n", 10_001):                         ":10001: there are 10001 flows; the limit is 10000",
	} {
		_, err := loadFiles(t, text)
		wantError(t, text, err, want)
	}
}

func TestASweptFileThatIsMissingGetsItsLine(t *testing.T) {
	const text = "[sweep]\nnodes.movement = ['gone']"
	_, err := loadFiles(t, text)
	wantError(t, text, err, "s.toml:2: sweeping nodes.movement to gone: ")
}

func TestTheNameLacksTheExtension(t *testing.T) {
	for path, want := range map[string]string{"d/a.toml": "a", "A.TOML": "A", "a.2": "a.2"} {
		if s, err := Parse(path, []byte(pair)); err != nil || s.Name != want {
			t.Errorf("%s: got %+v, %v", path, s, err)
		}
	}
}

func TestUnknownProtocolsGetTheirLine(t *testing.T) {
	for _, text := range []string{"\nprotocols = ['mrc']", "\n[settings.mrc]\necn = true"} {
		wantError(t, text, mustLoad(t, text).CheckProtocols([]string{"adaptive", "aodv", "mcr"}), `:2: unknown protocol "mrc"`)
	}
}

func TestOverridesLeaveTheOriginalAlone(t *testing.T) {
	base := mustLoad(t, pair+"[[flow]]\nsrc = 0\ndst = 1\nsize = 100\n[settings.mcr]\nrepair = 'ahr'\nmargin = 0.1")
	before := base.World(1)
	w := mustWith(t, base, "flow.0.size=64", "nodes.positions.1=[50, 5]", "radio.loss=.5", "repair=none", "settings.mcr.margin=0.2").World(1)
	if w.Flows[0].Size != 64 || w.Tracks[1].At(0) != (motion.Point{X: 50, Y: 5}) || w.Radio.Loss != 0.5 {
		t.Errorf("not overridden: %+v", w)
	}
	if got := fmt.Sprint(w.SettingsFor("mcr")); got != "[{repair none} {margin 0.2}]" {
		t.Errorf("mcr's settings are %s", got)
	}
	if !reflect.DeepEqual(before, mustWith(t, base).World(1)) {
		t.Error("the original changed")
	}
	for change, want := range map[string]string{
		"traffic.size=3": "use flow.0.size",
		"rate=3":         `(did you mean "traffic.rate"?)`,
		"flow.1.size=3":  "flow has 1 entries",
		"radio.queue=x":  "queue must be a whole number",
		"radio=3":        "followed by one of its keys",
		"repair=glue":    "repair",
	} {
		_, err := with(base, change)
		if wantError(t, change, err, want); !errors.As(err, new(OverrideError)) {
			t.Errorf("%s is blamed on the file", change)
		}
	}
}

func TestASweepHasEveryCombination(t *testing.T) {
	s := mustLoad(t, "[sweep]\ntraffic.flows = [1, 2]\n'nodes.area' = [[10, 10], [20, 20.5]]")
	var got []string
	for i := range s.Points() {
		at, values := s.Point(i)
		got = append(got, fmt.Sprint(values[0].Value, values[1].Value, len(at.World(1).Flows)))
	}
	if diff := cmp.Diff([]string{"1[10, 10]1", "1[20, 20.5]1", "2[10, 10]2", "2[20, 20.5]2"}, got); diff != "" {
		t.Error(diff)
	}
	if n := mustWith(t, s, "traffic.flows=7").Points(); n != 2 {
		t.Errorf("%d points after one key was set", n)
	}
	axis, err := ParseAxis("nodes.area=[1, 2], [3,4]")
	if err != nil || fmt.Sprintf("%q", axis.Values) != `["[1, 2]" "[3,4]"]` {
		t.Errorf("got %q, %v", axis.Values, err)
	}
}
