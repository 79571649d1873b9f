package dsr

import (
	"slices"
	"time"

	"mcrd/internal/metric"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
)

// A peer is a node to which this one has sent packets of its own.
type peer struct {
	id    int
	route route // nil if there is none
	// chosen is the reply that gave the route, or nil if the cache did.
	chosen *reply
	flow   outflow
	search search
}

// A search is the state of route discovery for one target (RFC 4728 §8.2.1).
type search struct {
	// timer is pending while the next request must wait.
	timer event.Timer
	// floods counts those since the last reply.
	floods int
	// askedNeighbours says that the last request did not propagate.
	askedNeighbours bool
}

type waiting struct {
	packet *stack.Packet
	until  time.Duration
}

func (r *Router) findPeer(id int) *peer {
	for _, to := range r.peers {
		if to.id == id {
			return to
		}
	}
	return nil
}

func (r *Router) originate(p *stack.Packet) {
	to := r.findPeer(p.Dst)
	if to == nil {
		to = &peer{id: p.Dst}
		to.search.timer.Init(r.clock, func() { r.discover(to) })
		r.peers = append(r.peers, to)
		r.reroute(to)
	}
	if to.route != nil {
		p.Header = r.headerFor(to)
		r.host.Transmit(to.route[1], p)
		return
	}
	if len(r.buffer) == sendBufferSize {
		r.dropOldest(outcome.HoldOverflow)
	}
	r.buffer = append(r.buffer, waiting{p, r.clock.Now() + sendBufferTimeout})
	r.expiry.Set(r.buffer[0].until)
	if !to.search.timer.Pending() {
		r.discover(to)
	}
}

func (r *Router) dropOldest(why outcome.Cause) {
	r.host.Drop(r.buffer[0].packet, why)
	r.buffer = r.buffer[1:]
}

func (r *Router) expire() {
	for len(r.buffer) > 0 && r.buffer[0].until <= r.clock.Now() {
		r.dropOldest(outcome.Unreachable)
	}
	if len(r.buffer) > 0 {
		r.expiry.Set(r.buffer[0].until)
	}
}

// discover sends the next request, if packets wait for one. Each round asks the neighbours
// and then floods, and waits twice as long as the round before.
func (r *Router) discover(to *peer) {
	s := &to.search
	if !slices.ContainsFunc(r.buffer, func(w waiting) bool { return w.packet.Dst == to.id }) {
		s.askedNeighbours = false
		return
	}
	r.lastRequest++
	h := &header{request: &request{id: r.lastRequest, target: to.id, path: route{r.id}, measured: r.cfg.Metric != nil}}
	if r.clock.Now()-r.lastErrorAt < errorLifetime {
		h.broken = r.lastError // or caches would answer with the route that has just failed (§3.4.4)
	}
	if s.askedNeighbours = !s.askedNeighbours && r.cfg.Metric == nil; s.askedNeighbours {
		r.broadcast(h, 1)
		s.timer.After(nonpropRequestTimeout)
		return
	}
	h.request.retry = r.cfg.RetryFlag && r.cfg.RequestLimit != nil && s.floods > 0
	r.broadcast(h, maxRouteNodes)
	const longEnough = 5 // doublings that pass maxRequestPeriod
	s.timer.After(min(requestPeriod<<min(s.floods, longEnough), maxRequestPeriod))
	s.floods++
}

func (r *Router) receiveReply(a *reply) {
	r.cache.primary.add(a.path)
	defer r.offer(a.path) // it may pass other peers
	to := r.findPeer(a.path.last())
	if to == nil {
		return // it answers a request from before a restart
	}
	to.search.timer.Stop()
	to.search.floods, to.search.askedNeighbours = 0, false
	if r.improves(a, to) {
		r.use(to, a.path)
		to.chosen = a
		r.host.NewPath(to.id)
	}
}

// improves reports whether a reply's route should replace the one in use. Replies to one
// request may overtake each other, so the source repeats the target's comparison.
func (r *Router) improves(a *reply, to *peer) bool {
	switch {
	case to.route == nil:
		return true
	case r.cfg.Metric == nil:
		return len(a.path) < len(to.route)
	case to.chosen == nil:
		return true
	case a.id != to.chosen.id:
		return int32(a.id-to.chosen.id) > 0
	}
	return r.cfg.Metric.Better(measure(a.path, a.cost), measure(to.route, to.chosen.cost))
}

func measure(path route, cost metric.Cost) metric.Path {
	return metric.Path{Cost: cost, Hops: len(path) - 1}
}

// offer moves to a newly cached path the peers that have no route, or without a metric a longer one.
func (r *Router) offer(path route) {
	for _, to := range r.peers {
		if part := path.upTo(to.id); part != nil && (to.route == nil || r.cfg.Metric == nil && len(part) < len(to.route)) {
			r.use(to, part)
		}
	}
}

// reroute finds a peer another route, or leaves it with none.
func (r *Router) reroute(to *peer) { r.use(to, r.cache.find(to.id)) }

// use changes a peer's route, and sends the packets that waited for one.
func (r *Router) use(to *peer, path route) {
	to.route, to.chosen, to.flow = path, nil, outflow{}
	r.host.RouteChanged(to.id)
	if path == nil {
		return
	}
	r.cache.primary.add(path)
	r.buffer = slices.DeleteFunc(r.buffer, func(w waiting) bool {
		if w.packet.Dst != to.id {
			return false
		}
		r.originate(w.packet)
		return true
	})
}
