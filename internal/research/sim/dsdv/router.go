package dsdv

import (
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// A Router is DSDV on one node. It is a [stack.Router].
type Router struct {
	cfg   Config
	host  stack.Host
	clock *event.Queue

	seq        seq
	table      []*destination // in order of first mention
	byID       map[int]*destination
	neighbours map[int]*neighbour
	radio      aodv.Radio // as of the last review

	periodic, triggered, reviews event.Timer
	quietUntil                   time.Duration
}

// Start starts the protocol. before is the router that the node had before it failed, or nil.
// Its sequence numbers survive, as if on disk: a node that forgot them could take a route
// from a neighbour that still routes through it.
func Start(cfg Config, host stack.Host, before *Router) *Router {
	r := &Router{cfg: cfg, host: host, clock: host.Clock(), byID: map[int]*destination{}, neighbours: map[int]*neighbour{}}
	if before != nil {
		r.seq = before.seq
		for _, d := range before.table {
			r.destination(d.id).settled.seq = d.settled.seq | 1
		}
	}
	r.seq += 2
	r.periodic.Init(r.clock, r.sendPeriodic)
	r.triggered.Init(r.clock, r.sendTriggered)
	r.reviews.Init(r.clock, r.review)
	r.periodic.After(r.upTo(2 * r.cfg.TriggerGap))
	r.reviews.After(r.upTo(reviewInterval))
	return r
}

// Route forwards a packet, or holds it until there is a route.
func (r *Router) Route(p *stack.Packet) {
	d := r.destination(p.Dst)
	if via := r.inUse(d); via.seq.reachable() {
		r.neighbours[via.next].carries = true
		r.host.Transmit(via.next, p)
		return
	}
	if d.held = append(d.held, p); len(d.held) > heldPackets {
		r.host.Drop(d.held[0], outcome.HoldOverflow)
		d.held = d.held[1:]
	}
}

// Receive takes a neighbour's update.
func (r *Router) Receive(from int, p *stack.Packet) {
	n := r.neighbours[from]
	if n == nil {
		n = new(neighbour)
		r.neighbours[from] = n
	}
	n.heard, n.rate = r.clock.Now(), r.host.Link(from).Rate
	adverts, _ := p.Header.(update)
	for _, ad := range adverts {
		if ad.dst != r.host.ID() {
			d := r.destination(ad.dst)
			r.change(d, func() { r.learn(d, from, ad, r.link(n)) })
		}
	}
}

// Failed drops a packet, and with link feedback its next hop too.
func (r *Router) Failed(to int, p *stack.Packet) {
	r.host.Drop(p, outcome.RetryLimit)
	if r.cfg.LinkFeedback {
		r.lose(to)
	}
}

// NextHop looks a destination up.
func (r *Router) NextHop(dst int) (int, bool) {
	d := r.byID[dst]
	if d == nil {
		return 0, false
	}
	via := r.inUse(d)
	return via.next, via.seq.reachable()
}

// Stop ends the protocol.
func (r *Router) Stop() {
	r.periodic.Stop()
	r.triggered.Stop()
	r.reviews.Stop()
	for _, d := range r.table {
		d.timer.Stop()
		for _, p := range d.held {
			r.host.Drop(p, outcome.NodeDown)
		}
		d.held = nil
	}
}

// Arrived does nothing: routes do not depend on traffic.
func (*Router) Arrived(*stack.Packet) {}

// Acked does nothing: only updates keep a neighbour.
func (*Router) Acked(int, *stack.Packet) {}
