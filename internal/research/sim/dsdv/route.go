package dsdv

import (
	"time"

	"mcrd/internal/metric"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/stack"
)

// A seq is a destination's sequence number. The destination issues the even ones, and a
// node that loses the route takes the next odd one. No run is long enough to wrap it.
type seq uint32

func (s seq) reachable() bool { return s != 0 && s%2 == 0 }

// A route is the best way to a destination that is known at one sequence number.
type route struct {
	seq  seq
	next int
	// beyond is the path that the next hop advertised, and path is that with the link to it.
	beyond, path metric.Path
	// least is the nearest that path has been at this sequence number.
	least metric.Path
	// first and best are when the sequence number, and its best route, arrived.
	first, best time.Duration
}

// nearer is a strict order along which every path grows. Loop freedom rests on it, so no
// metric's margin takes part in it.
func nearer(a, b metric.Path) bool { return a.Cost < b.Cost || a.Cost == b.Cost && a.Hops < b.Hops }

// consider weighs an offer of the route's own sequence number, and reports whether it
// brought a better path. The next hop's word stands even when it is worse.
func (r *route) consider(offer route, m metric.Metric) (improved bool) {
	improved = m.Better(offer.path, r.path)
	if offer.next != r.next && (!improved || !nearer(offer.beyond, r.least)) {
		return false
	}
	// A change of load on the same hops says nothing of how long routes take to arrive.
	improved = improved && (offer.next != r.next || offer.path.Hops != r.path.Hops)
	if improved {
		r.best = offer.first
	}
	r.next, r.beyond = offer.next, offer.beyond
	r.setPath(offer.path)
	return improved
}

func (r *route) setPath(p metric.Path) {
	if r.path = p; nearer(p, r.least) {
		r.least = p
	}
}

// A destination is one row of both tables.
type destination struct {
	id int
	// settled is the route that is advertised. fresh has a later sequence number and is
	// still settling, or is zero.
	settled, fresh route
	// settling is the mean time from a sequence number's first route to its best.
	settling time.Duration
	timer    event.Timer // ends fresh's wait

	advertised advert // what the neighbours last heard
	urgent     bool   // it belongs in the next triggered update
	held       []*stack.Packet
}

func (d *destination) advert() advert { return advert{d.id, d.settled.seq, d.settled.path} }
