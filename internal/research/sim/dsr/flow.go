package dsr

import (
	"maps"
	"time"

	"mcrd/internal/research/sim/stack"
)

// Flow state (RFC 4728 §3.5), with ns-2's constants.
const (
	flowTimeout = 60 * time.Second
	// A flow counts as established once so many packets have carried its route.
	establishCount = 3
	// readvertise is how often the route is sent again, which keeps the relays' state alive.
	readvertise = 5 * time.Second
)

// A flowID names one of a source's routes. Zero is none.
type flowID uint16

type flowKey struct {
	src, dst int
	id       flowID
}

type flowEntry struct {
	route   route
	expires time.Duration
}

// A flowTable holds the routes of the flows through a node.
type flowTable struct {
	entries   map[flowKey]flowEntry
	nextSweep time.Duration
}

func (t *flowTable) add(now time.Duration, key flowKey, r route) {
	if now >= t.nextSweep {
		maps.DeleteFunc(t.entries, func(_ flowKey, e flowEntry) bool { return e.expires <= now })
		t.nextSweep = now + flowTimeout
	}
	t.entries[key] = flowEntry{r, now + flowTimeout}
}

// An outflow is the source's end of a flow.
type outflow struct {
	full, brief *header // with the route and without
	advertised  int
	last        time.Duration
}

// headerFor returns the header of the next packet to a peer that has a route.
func (r *Router) headerFor(to *peer) *header {
	f, now := &to.flow, r.clock.Now()
	if f.full == nil {
		var id flowID
		if r.cfg.FlowState {
			r.lastFlow = max(r.lastFlow+1, 1)
			id = r.lastFlow
		}
		*f = outflow{full: &header{route: to.route, flow: id}, brief: &header{flow: id}}
	}
	if !r.cfg.FlowState {
		return f.full
	}
	if f.advertised >= establishCount && now-f.last < readvertise {
		return f.brief
	}
	f.advertised, f.last = f.advertised+1, now
	r.flows.add(now, flowKey{r.id, to.id, f.full.flow}, to.route)
	return f.full
}

// routeOf returns the route that a packet follows, or nil if its flow is not known here.
func (r *Router) routeOf(p *stack.Packet) route {
	h := headerOf(p)
	if h.route != nil {
		return h.route
	}
	if e := r.flows.entries[flowKey{p.Src, p.Dst, h.flow}]; r.clock.Now() < e.expires {
		return e.route
	}
	return nil
}

// reportUnknownFlow asks the source to send the route again.
func (r *Router) reportUnknownFlow(p *stack.Packet) {
	if back := r.cache.find(p.Src); back != nil {
		r.sendControl(&header{route: back, unknown: &flowKey{p.Src, p.Dst, headerOf(p).flow}})
	}
}

func (r *Router) reestablish(key flowKey) {
	if to := r.findPeer(key.dst); to != nil && to.flow.full != nil && to.flow.full.flow == key.id {
		to.flow.advertised = 0
	}
}
