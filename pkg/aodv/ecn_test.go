package aodv

import "testing"

func TestRampFollowsTheQueueAndNotTheLoad(t *testing.T) {
	h := newMesh(t, preset("adaptive"), "R").at("R")
	h.radio.Busy = 1
	for queue, want := range map[int]float64{0: 0, 1: 0, 2: 1.0 / 29, 16: 15.0 / 29, 30: 1, 1000: 1} {
		h.radio.Queue = queue
		if got := h.node.MarkRate(0); got != want {
			t.Errorf("with %d packets queued it marks %v, want %v", queue, got, want)
		}
	}
}
