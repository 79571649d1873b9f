package sim_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"mcrd/internal/research/sim"
	"mcrd/internal/research/topology"
)

func TestAPingIsDeliveredWhenItsAnswerIsBack(t *testing.T) {
	w := parse(t, `
duration = "101s"
radio = {rts_threshold = "off", short_retries = 1}
nodes = {layout = "community", count = 2}
flow = [{src = 0, dst = 1, kind = "ping", rate = 20, size = 100, stop = "100s"}]`, 1)
	w.Map = &topology.Map{Nodes: make([]string, 2), Links: []topology.Link{{A: 0, B: 1, AB: 0.9, BA: 0.5}}}
	run := play(t, w, "static", 1)
	const oneWayMs = 0.192 + (100+28+36)*8/2000.0
	if math.Abs(run.Delivery-0.9*0.5) > 0.04 || run.InFlight != 0 || run.DelayMs < 2*oneWayMs || run.MeanHops != 1 {
		t.Errorf("%+v", run.Packets)
	}
}

func TestStaticRoutesOnAMapTakeTheLeastETX(t *testing.T) {
	w := parse(t, `
duration = "5s"
nodes = {layout = "community", count = 3}
flow = [{src = 0, dst = 2, kind = "ping"}]`, 1)
	w.Map = &topology.Map{Nodes: make([]string, 3), Links: []topology.Link{
		{A: 0, B: 2, AB: 0.9, BA: 0.4}, {A: 0, B: 1, AB: 1, BA: 1}, {A: 1, B: 2, AB: 1, BA: 1},
	}}
	if paths := play(t, w, "static", 1).Flows[0].Paths; len(paths) != 1 || !slices.Equal(paths[0].Nodes, []int{0, 1, 2}) {
		t.Errorf("the pings took %v", paths)
	}
}

func TestEveryProtocolAnswersPingsOnAMap(t *testing.T) {
	w := parse(t, `
duration = "40s"
radio = {rts_threshold = "off"}
nodes = {layout = "community", count = 20}
traffic = {flows = 6, kind = "ping", size = 56}
event = [{at = "10s", until = "15s", action = "fail", node = 1}, {at = "20s", until = "22s", action = "jam", node = 5}]`, 1)
	for _, protocol := range sim.Protocols() {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			run := play(t, w, protocol, 1)
			if again := play(t, w, protocol, 1); run.Delivery < 0.1 || run.Drops.Total() == 0 || !reflect.DeepEqual(run, again) {
				t.Errorf("%+v, and then %+v", run.Packets, again.Packets)
			}
		})
	}
}
