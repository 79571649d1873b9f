package aodv

import (
	"math"
	"testing"
)

func TestRampFollowsTheDelayAndNotTheLoad(t *testing.T) {
	h := newMesh(t, preset("adaptive"), "R").at("R")
	for radio, want := range map[Radio]float64{
		{Busy: 1}:                0,
		{Queue: 1, Drain: 5}:     0, // one packet is no queue, however slow
		{Queue: 16, Drain: 5}:    15.0 / 29,
		{Queue: 16}:              15.0 / 29, // a host that gives no drain
		{Queue: 26, Drain: 1000}: 40.0 / 1000,
		{Queue: 100, Drain: 5000, Aggregates: true}: 0,
		{Queue: 600, Drain: 5000, Aggregates: true}: 10.0 / 5000,
		{Queue: 600, Drain: 5000, CoDel: true}:      0,
	} {
		if h.radio = radio; math.Abs(h.node.MarkRate(0)-want) > 1e-9 {
			t.Errorf("with %+v it marks %v, want %v", radio, h.node.MarkRate(0), want)
		}
	}
}
