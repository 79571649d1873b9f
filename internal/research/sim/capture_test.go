package sim_test

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"mcrd/internal/capture"
	"mcrd/internal/research/sim"
	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/nav"
	"mcrd/test/testenv"
)

func captured(t *testing.T, source string) (outcome.Run, string) {
	t.Helper()
	w, dir := parse(t, `duration = "16s"
		nodes = {layout = "grid", rows = 2, columns = 4}
		flow = [{src = 0, dst = 7, rate = 15, stop = "9s"}, {src = 3, dst = 4, kind = "tcp", start = "4s", stop = "6s"}]
		load.source = "`+source+`"`, 1), t.TempDir()
	run, err := sim.Run(t.Context(), w, sim.Options{Protocol: "mcr", Seed: 1, PcapDir: dir, Timeline: true})
	if err != nil {
		t.Fatal(err)
	}
	return run, dir
}

// The flows and their routes end a whole window before the run does, so a node's mean load holds all its busy time.
func TestLoadIsThatOfTheCapture(t *testing.T) {
	for source, busy := range map[string]func(nav.Totals) time.Duration{
		"nav":     func(t nav.Totals) time.Duration { return t.NAV },
		"airtime": func(t nav.Totals) time.Duration { return t.Airtime },
	} {
		run, dir := captured(t, source)
		for node, load := range run.NodeLoad {
			file, err := os.Open(filepath.Join(dir, fmt.Sprintf("node-%d.pcap", node)))
			if err != nil {
				t.Fatal(err)
			}
			result, err := capture.Measure(file, 0)
			if file.Close(); err != nil {
				t.Fatal(err)
			}
			const readings = 16.25 // seconds, with one at each end
			if want := busy(result.Totals()).Seconds() / readings; want == 0 || math.Abs(load-want) > want/1000 {
				t.Errorf("node %d: mean %s is %v, and %v in its capture", node, source, load, want)
			}
		}
		if len(run.NodeLoad) != 8 {
			t.Errorf("loads: %v", run.NodeLoad)
		}
	}
}

func TestTsharkReadsCaptures(t *testing.T) {
	testenv.Tool(t, "tshark")
	_, dir := captured(t, "auto")
	out, err := exec.Command("tshark", "-r", filepath.Join(dir, "node-1.pcap"), "-T", "fields", "-e", "frame.protocols").Output()
	if err != nil {
		t.Fatal(err)
	}
	for protocol, want := range map[string]bool{":aodv": true, ":tcp": true, ":udp": true, "malformed": false} {
		if strings.Contains(string(out), protocol) != want {
			t.Errorf("finding %q: want %v", protocol, want)
		}
	}
}

// A capture has every node meter every frame, as a daemon's monitor does. The routers must see no more for it.
func TestCaptureChangesNoFigure(t *testing.T) {
	for _, source := range []string{"nav", "survey"} {
		w := parse(t, `duration = "8s"
			nodes = {layout = "grid", rows = 4, columns = 4}
			traffic = {flows = 8, rate = 20, start_window = "4s"}
			load.source = "`+source+`"`, 1)
		for _, protocol := range []string{"parma", "dsdv-parma", "mcr", "adaptive"} {
			with, err := sim.Run(t.Context(), w, sim.Options{Protocol: protocol, Seed: 1, PcapDir: t.TempDir()})
			testenv.Must(t, err)
			if without := play(t, w, protocol, 1); !reflect.DeepEqual(with, without) {
				t.Errorf("%s by %s delivers %d packets with a capture, and %d without", protocol, source, with.Delivered, without.Delivered)
			}
		}
	}
}
