package sim_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"mcrd/internal/config/settings"
	"mcrd/internal/research/sim"
)

func TestDSDVTakesFourFastHopsOnlyWithARateMetric(t *testing.T) {
	w := parse(t, `duration = "90s"
		radio = {data_rate = "auto", range = 796}
		nodes = {layout = "chain", count = 5, spacing = 350}
		flow = [{src = 0, dst = 4, start = "60s"}]`, 1)
	for protocol, want := range map[string]float64{"dsdv": 2, "dsdv-mtm": 4, "dsdv-parma": 4} {
		if run := play(t, w, protocol, 1); run.MeanHops != want || run.Delivery < 0.99 {
			t.Errorf("%s: want %v hops, got %+v", protocol, want, run.Packets)
		}
	}
}

func TestDSDVReplacesAFailedRelay(t *testing.T) {
	w := parse(t, `duration = "90s"
		nodes.positions = [[0, 0], [200, 0], [400, 0], [200, 120]]
		flow = [{src = 0, dst = 2, start = "5s"}]
		event = [{at = "0s", until = "20s", action = "fail", node = 3}, {at = "22s", action = "fail", node = 1}]`, 1)
	paths := play(t, w, "dsdv", 1).Flows[0].Paths
	if len(paths) != 2 || !slices.Equal(paths[1].Nodes, []int{0, 3, 2}) || paths[1].LastS < 89 {
		t.Errorf("got %v, want node 3 to take over for good", paths)
	}
}

// Costs that follow the load rise and fall within a sequence number. play fails on a loop.
func TestDSDVHasNoLoopUnderAnySwitches(t *testing.T) {
	for switches := range 16 {
		w := parse(t, strings.Replace(turmoil, "loss =", `data_rate = "auto", range = 400, loss =`, 1), uint64(switches))
		w.Settings = []settings.Setting{{Key: "update_interval", Value: "3s"}, {Key: "settling_time", Value: "500ms"}}
		for bit, key := range []string{"two_tables", "settling_fix", "trigger_on_sequence", "link_feedback"} {
			w.Settings = append(w.Settings, settings.Setting{Key: key, Value: fmt.Sprint(switches>>bit&1 == 1)})
		}
		if run := play(t, w, "dsdv-parma", uint64(switches)); run.PathChanges == 0 {
			t.Errorf("%v: no route ever changed", w.Settings)
		}
	}
}

func TestDSDVNamesABadSetting(t *testing.T) {
	for key, value := range map[string]string{
		"update_interval": "0s", "trigger_gap": "0s", "settling_time": "2h", "trigger_change": "-1", "two_tables": "2", "metric": "x",
	} {
		if err := sim.Check("dsdv", []settings.Setting{{Key: key, Value: value}}); err == nil || !strings.Contains(err.Error(), key) {
			t.Errorf("%s=%s: got %v", key, value, err)
		}
	}
}
