package scenario_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/input/textfile/texttest"
	"mcrd/internal/research/scenario"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/world"
)

const (
	someMoves = `set god_ [God instance]
$node_(0) set X_ 0.0
$node_(0) set Y_ 10 ;# typed
$node_(1) set X_ 5
$node_(1) set Y_ 6
$node_(1) set Z_ 0
$node_(1) random-motion 0
$ns_ at 0.5 "$node_(0) setdest 100.0 10.0 10.0"
$ns at 0.2 {\$node_(1) set X_ 70}
$ns_ at 2.5 "$god_ set-dist 0 1 1"
`
	someFlows = "# src dst start stop packets_per_s payload_bytes\n0 1 0.1 295 4 512\n"
)

// A reading is what a set of files comes to, at the last point of any sweep.
type reading struct {
	protocol string
	world    world.World // zero if it is too large to draw for each input
}

func read(files map[string][]byte) (reading, error) {
	s, err := scenario.ParseAmong(files)
	if err == nil {
		err = s.CheckProtocols(sim.Protocols())
	}
	if err != nil {
		return reading{}, err
	}
	s, _ = s.Point(s.Points() - 1)
	if s.Work() > 1e5 {
		return reading{}, nil
	}
	return reading{s.Protocols[0], s.World(1)}, nil
}

// FuzzScenario checks that a scenario is refused at a place, or gives a world that can be played.
func FuzzScenario(f *testing.F) {
	for _, name := range scenario.Builtins() {
		text, err := scenario.Builtin(name)
		if err != nil {
			f.Fatal(err)
		}
		lines := slices.DeleteFunc(strings.SplitAfter(string(text), "\n"), func(line string) bool {
			return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "description") // changes to these teach nothing
		})
		f.Add([]byte(strings.Join(lines, "")))
	}
	const small = "nodes = {layout = 'chain', count = 3}\ntraffic = {flows = 2, start = '0s'}\n"
	for _, text := range []string{
		"[nodes]\nmovement = 'm'\n[traffic]\nfile = 'f'\nkind = 'poisson'\n[sweep]\ntraffic.rate = [1, 2.5]\nnodes.movement = ['m', './m']",
		"nodes = {count = 4, area = [300, 1e2], connected = true, max_speed = 20, min_speed = 1, pause = '1ms'}\ntraffic = {flows = 1, max_distance = 9, start_window = '1ms', start = '0s'}",
		"nodes = {rows = 2, columns = 2}\nflow = [{src = 0, dst = 3, kind = 'tcp', size = 100, start = '0s'}]\n[[event]]\nat = '0.2s'\nnode = 1\naction = 'fail'\nuntil = '0.4s'",
		small + "radio = {standard = '802.11g', data_rate = 'auto', rts_threshold = 'off', range = 250, loss = 0.1, fading = 'rician', rician_k = 2, queue = 1}",
		small + "protocols = ['mcr:repair=none']\nload = {source = 'nav', window = '1s'}\n[settings]\nhello_interval = '100ms'\njitter = '1ms'\n[settings.mcr]\nttl_start = 2",
		small + "protocols = ['dsdv-parma']\nsettings = {update_interval = '1s', trigger_gap = '9ms', settling_time = '1s'}",
		small + "protocols = ['dsr']\n[sweep]\nflow_state = [true]\n'settings.dsr.net_diameter' = [2, 9]",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		r, err := texttest.Read(t, raw, func(raw []byte) (reading, error) {
			return read(map[string][]byte{"s": raw, "m": []byte(someMoves), "f": []byte(someFlows)})
		})
		switch {
		case err == nil:
			checkPlayable(t, r)
		case !strings.HasPrefix(err.Error(), "f:2: there is no node"):
			texttest.Refusal(t, err, "s", raw)
		}
	})
}

// FuzzDataFile checks the same of one text, taken as a movement file and as a flows file.
func FuzzDataFile(f *testing.F) {
	for _, text := range []string{
		someMoves, someFlows,
		"$node_(0) set X_ -1e6\n$node_(0) set Y_ 1e6\n$ns_ at 1e9 \"$node_(0) setdest 1e6 0 1e-300\"\n$ns_ at 0 \"$node_(0) setdest 0 0 1000\"",
		"sep=,\ndst,src,start,stop,packets_per_s,Payload Bytes\n0, 2, 0, 1e9, 1e-6, 2200\n,,,,,",
		"\"2\";\"1\";\"0.5\";\"0.500000001\";\"100000\";\"1\"\n\uFEFF1\t0\t0\t9\t4.0\t64 # more",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, text := range []string{"nodes.movement = 'd'", "nodes = {layout = 'chain', count = 3}\ntraffic.file = 'd'"} {
			r, err := texttest.Read(t, raw, func(raw []byte) (reading, error) {
				return read(map[string][]byte{"s": []byte(text), "d": raw})
			})
			if err == nil {
				checkPlayable(t, r)
			} else if rest, blamesScenario := strings.CutPrefix(err.Error(), "s:"); !blamesScenario {
				texttest.Refusal(t, err, "d", raw)
			} else if !strings.Contains(rest, ": d:") && !strings.Contains(rest, "any flow of d") && !strings.Contains(rest, "would send") {
				t.Errorf("the data file is not named: %v", err)
			}
		}
	})
}

func checkPlayable(t *testing.T, r reading) {
	w := r.world
	if w.Duration == 0 {
		return
	}
	isNode := func(n int) bool { return n >= 0 && n < len(w.Tracks) }
	for i, track := range w.Tracks {
		for _, at := range []time.Duration{0, w.Duration / 3, w.Duration} {
			if p := track.At(at); !(max(math.Abs(p.X), math.Abs(p.Y)) <= 1e6+1) {
				t.Fatalf("at %v node %d is at %v", at, i, p)
			}
		}
	}
	rate := 0.0
	for _, f := range w.Flows {
		if !isNode(f.Src) || !isNode(f.Dst) || f.Src == f.Dst || f.Start < 0 || f.Stop <= f.Start || f.Stop > w.Duration ||
			f.Size < 1 || (f.Rate > 0) == (f.Kind == world.TCP) {
			t.Fatalf("flow %+v among %d nodes for %v", f, len(w.Tracks), w.Duration)
		}
		rate += f.Rate
	}
	var last time.Duration
	for _, e := range w.Events {
		if !isNode(e.Node) || e.At < last || e.At >= w.Duration {
			t.Fatalf("event %+v after one at %v", e, last)
		}
		last = e.At
	}
	if len(w.Tracks) <= 10 && len(w.Flows) <= 10 && rate <= 1000 {
		playStart(t, r)
	}
}

// playStart runs the first second, in which the simulator looks for loops and accounts for every packet.
func playStart(t *testing.T, r reading) {
	w := r.world
	name, own, err := scenario.ParseProtocol(r.protocol)
	if err != nil {
		t.Fatal(err)
	}
	if sim.Check(name, slices.Concat(w.SettingsFor(name), own)) != nil {
		return // the simulator's own protocols check their own settings
	}
	w.Duration = min(w.Duration, time.Second)
	if _, err := sim.Run(t.Context(), w, sim.Options{Protocol: name, Settings: own, Seed: 1}); err != nil {
		t.Error(err)
	}
}
