package dsdv

import (
	"testing"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/metric"
	"mcrd/internal/research/medium/event"
)

const mediumTime = 3 // its place among the metrics

// unit is a link that costs 1.
func unit() metric.Step { return metric.Step{Rate: 1} }

func newRouter(s settings.DSDV) *Router {
	return &Router{
		cfg:   Config{DSDV: s, Metric: metric.Kinds()[mediumTime].New(metric.Tuning{PacketSize: 125})},
		clock: new(event.Queue), byID: map[int]*destination{},
	}
}

func offer(s seq, cost metric.Cost) advert {
	return advert{seq: s, path: metric.Path{Cost: cost, Hops: 1}}
}

// PARMA §3.2.2.
func TestOnlyTheFixHeedsABestRouteThatComesAfterTheNextNumber(t *testing.T) {
	for fix, want := range map[bool]struct {
		next     int
		settling time.Duration
	}{true: {2, 16 * time.Second}, false: {1, 7 * time.Second}} {
		r := newRouter(settings.DSDV{TwoTables: true, SettlingFix: fix, SettlingTime: 8 * time.Second})
		d := r.destination(0)
		r.learn(d, 1, offer(2, 9), unit())
		r.clock.RunUntil(15 * time.Second)
		r.learn(d, 1, offer(4, 9), unit())
		r.clock.RunUntil(16 * time.Second)
		r.learn(d, 2, offer(2, 3), unit())
		if next := r.inUse(d).next; next != want.next || d.settling != want.settling {
			t.Errorf("fix %v: next hop %d, settling time %v; want %+v", fix, next, d.settling, want)
		}
	}
}

func TestOneTableUsesARouteBeforeItHasSettled(t *testing.T) {
	for two, want := range map[bool]int{true: 1, false: 2} {
		r := newRouter(settings.DSDV{TwoTables: two, SettlingTime: time.Second})
		d := r.destination(0)
		r.learn(d, 1, offer(2, 3), unit())
		r.learn(d, 2, offer(4, 9), unit())
		if next := r.inUse(d).next; next != want || d.advert().seq != 2 {
			t.Errorf("two tables %v: next hop %d, advert %+v", two, next, d.advert())
		}
	}
}

func TestARisenCostDoesNotAdmitANeighbourThatMayRouteThroughUs(t *testing.T) {
	r := newRouter(settings.DSDV{})
	d := r.destination(0)
	r.learn(d, 1, offer(2, 3), unit())
	r.learn(d, 1, offer(2, 20), unit())
	if r.learn(d, 2, offer(2, 5), unit()); d.settled.next != 1 || d.settled.path.Cost != 21 {
		t.Errorf("got %+v, want the next hop kept at its new cost", d.settled)
	}
	if r.learn(d, 3, offer(2, 3.5), unit()); d.settled.next != 3 {
		t.Errorf("got %+v, want the neighbour that is nearer than we ever were", d.settled)
	}
}

// PARMA §3.2.3.
func TestAFifthIsASignificantChange(t *testing.T) {
	r := newRouter(Defaults())
	for cost, want := range map[metric.Cost]bool{10: false, 11.9: false, 12.1: true, 8.1: false, 7.9: true} {
		if got := r.significant(offer(2, 10), offer(4, cost)); got != want {
			t.Errorf("from 10 to %v: got %v", cost, got)
		}
	}
}
