package dcf_test

import (
	"math"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/topology"
)

// newMapNet has three stations, without RTS/CTS.
func newMapNet(t *testing.T, loss float64, links ...topology.Link) *net {
	cfg := dcf.DefaultConfig()
	cfg.RTSThreshold, cfg.Loss = dcf.RTSOff, loss
	n := new(net)
	var err error
	if n.Medium, err = dcf.NewOnMap[int](&n.Queue, cfg, &topology.Map{Nodes: make([]string, 3), Links: links}, 1); err != nil {
		t.Fatal(err)
	}
	n.listen(3)
	return n
}

func (n *net) arrivals(at int) (count float64) {
	for _, a := range n.received {
		if a.At == at {
			count++
		}
	}
	return count
}

func TestEachDirectionOfALinkHasItsDelivery(t *testing.T) {
	const frames, gap = 4000, 10 * time.Millisecond
	for _, loss := range []float64{0, 0.5} {
		n := newMapNet(t, loss, topology.Link{A: 1, B: 0, AB: 0.9, BA: 0.3})
		for at := time.Duration(0); at < frames*gap; at += gap {
			n.sendAt(at, 0, dcf.Broadcast, 100)
			n.sendAt(at+gap/2, 1, dcf.Broadcast, 100)
		}
		n.RunUntil(frames * gap)
		for at, delivery := range []float64{0.9, 0.3, 0} {
			if got, want := n.arrivals(at)/frames, delivery*(1-loss); math.Abs(got-want) > 0.025 {
				t.Errorf("with a loss of %v, station %d got %.3f of the broadcasts, want %v", loss, at, got, want)
			}
		}
	}
}

func TestAcknowledgementsCrossTheLinkBackwards(t *testing.T) {
	n := newMapNet(t, 0, topology.Link{A: 0, B: 1, AB: 1, BA: 0.2})
	n.saturate(0, 1, 100)
	n.RunUntil(time.Minute)
	var failed float64
	for _, r := range n.done {
		if !r.Delivered {
			t.Fatalf("a packet was lost: %+v", r)
		}
		if r.Failed {
			failed++
		}
	}
	if got, want := failed/float64(len(n.done)), math.Pow(0.8, 7); !(math.Abs(got-want) < 0.03) {
		t.Errorf("%.3f of the packets were given up, want %.3f", got, want)
	}
}

func TestOnlyTheEndsOfALinkSenseEachOther(t *testing.T) {
	chain := []topology.Link{{A: 0, B: 1, AB: 1, BA: 1}, {A: 1, B: 2, AB: 1, BA: 1}}
	for _, c := range []struct {
		name  string
		links []topology.Link
		want  float64
	}{
		{"hidden senders collide", chain, 0},
		{"a sender defers to one that it cannot decode", append(chain[:2:2], topology.Link{A: 0, B: 2, BA: 0.1}), 2},
	} {
		n := newMapNet(t, 0, c.links...)
		n.sendAt(time.Millisecond, 0, dcf.Broadcast, 1000)
		n.sendAt(2*time.Millisecond, 2, dcf.Broadcast, 1000)
		if n.RunUntil(time.Second); n.arrivals(1) != c.want {
			t.Errorf("%s: %v frames arrived, want %v", c.name, n.arrivals(1), c.want)
		}
	}
}

func TestAMapGivesNoSignal(t *testing.T) {
	n := newMapNet(t, 0, topology.Link{A: 0, B: 1, AB: 1})
	frames := n.record(1)
	n.sendAt(0, 0, dcf.Broadcast, 100)
	n.RunUntil(time.Second)
	if c := (*frames)[0]; !c.NoSignal || c.Signal != 0 || n.Station(1).SignalFrom(0) != 0 {
		t.Errorf("captured %+v, with a mean signal of %d", c, n.Station(1).SignalFrom(0))
	}
	if !n.Station(1).InRange(0) || n.Station(0).InRange(1) || n.Station(1).InRange(2) {
		t.Error("only station 1 should hear another, station 0")
	}
}

func TestAJammerOnAMapReachesItsStationAndTheNeighbours(t *testing.T) {
	n := newMapNet(t, 0, topology.Link{A: 0, B: 1, AB: 1, BA: 1}, topology.Link{A: 1, B: 2, AB: 1, BA: 1})
	n.Survey(time.Second)
	n.NewJammer(0, 0).Start()
	n.RunUntil(time.Second)
	for id, want := range []time.Duration{time.Second, time.Second, 0} {
		if got := n.Station(id).Busy(); got != want {
			t.Errorf("station %d was busy for %v, want %v", id, got, want)
		}
	}
}
