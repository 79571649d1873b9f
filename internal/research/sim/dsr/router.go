package dsr

import (
	"slices"
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
)

// A Router is DSR on one node.
type Router struct {
	cfg     Config
	host    stack.Host
	clock   *event.Queue
	id      int
	stopped bool

	cache cache
	peers []*peer
	// buffer holds this node's packets that wait for a route, oldest first.
	buffer []waiting
	expiry event.Timer

	lastRequest uint32
	seen        map[int][]*requestEntry // by initiator, oldest first
	// shortened holds when each source was last told that it can skip a node.
	shortened map[link]time.Duration
	// lastError is the latest broken link that this node was told of as a source.
	lastError   *link
	lastErrorAt time.Duration

	flows    flowTable
	lastFlow flowID
}

// Start starts the protocol on a host.
func Start(cfg Config, host stack.Host) *Router {
	r := &Router{
		cfg: cfg, host: host, clock: host.Clock(), id: host.ID(), cache: newCache(),
		seen: map[int][]*requestEntry{}, shortened: map[link]time.Duration{},
		flows: flowTable{entries: map[flowKey]flowEntry{}},
		// Others may remember the numbers that this node used before a restart.
		lastRequest: host.Rand().Uint32(), lastFlow: flowID(host.Rand().Uint32()),
	}
	r.expiry.Init(r.clock, r.expire)
	return r
}

func headerOf(p *stack.Packet) *header {
	h, _ := p.Header.(*header) // every node of a run has the same protocol
	return h
}

// Route sends this node's own packet, or forwards another's.
func (r *Router) Route(p *stack.Packet) {
	if p.From == nil {
		r.originate(p)
		return
	}
	path := r.routeOf(p)
	if path == nil {
		r.reportUnknownFlow(p)
		r.host.Drop(p, outcome.NoRoute)
		return
	}
	if h := headerOf(p); h.route != nil {
		if h.flow != 0 {
			r.flows.add(r.clock.Now(), flowKey{p.Src, p.Dst, h.flow}, path)
		}
		r.learn(path.from(r.id))
	}
	if p.Segment.ECT && r.past(r.cfg.MarkLimit) {
		p.Segment.CE = true
	}
	r.host.Transmit(path.after(r.id), p)
}

// Arrived notes the packet's flow, whose route the last node too may see a way to shorten.
func (r *Router) Arrived(p *stack.Packet) {
	if h := headerOf(p); h.route != nil && h.flow != 0 {
		r.flows.add(r.clock.Now(), flowKey{p.Src, p.Dst, h.flow}, h.route)
	}
}

// Receive handles a request, a reply or an error.
func (r *Router) Receive(_ int, p *stack.Packet) {
	h := headerOf(p)
	if h.broken != nil {
		r.forget(*h.broken)
	}
	switch {
	case h.request != nil:
		r.receiveRequest(h, p.TTL)
	case p.Dst != r.id:
		if h.reply != nil {
			r.learn(h.reply.path.from(r.id))
		}
		r.learn(h.route.from(r.id))
		r.sendControl(h)
	case h.reply != nil:
		r.receiveReply(h.reply)
	case h.unknown != nil:
		r.reestablish(*h.unknown)
	default:
		r.lastError, r.lastErrorAt = h.broken, r.clock.Now()
	}
}

// Overhear learns from a packet that was sent to another node (RFC 4728 §8.1.4).
func (r *Router) Overhear(from, to int, p *stack.Packet) {
	h := headerOf(p)
	if h.broken != nil {
		r.forget(*h.broken)
	}
	if h.reply != nil {
		r.learnVia(from, h.reply.path)
	}
	r.learnVia(from, h.route)
	if p.Data != nil && h.salvaged == 0 && r.cfg.Metric == nil {
		r.shorten(r.routeOf(p), from, to)
	}
}

// Acked has nothing to do: a link is good until a packet fails on it.
func (*Router) Acked(int, *stack.Packet) {}

// NextHop returns the first hop of [Router.SourceRoute].
func (r *Router) NextHop(dst int) (int, bool) {
	if path := r.SourceRoute(dst); path != nil {
		return path[1], true
	}
	return 0, false
}

// SourceRoute returns the route of this node's packets to a destination, or nil.
func (r *Router) SourceRoute(dst int) []int {
	if to := r.findPeer(dst); to != nil {
		return to.route
	}
	return nil
}

// Stop ends the protocol.
func (r *Router) Stop() {
	r.stopped = true
	r.expiry.Stop()
	for _, to := range r.peers {
		to.search.timer.Stop()
	}
	for _, w := range r.buffer {
		r.host.Drop(w.packet, outcome.NodeDown)
	}
	r.buffer = nil
}

// learn caches a path from this node that it did not ask for.
func (r *Router) learn(path route) {
	if r.cache.secondary.add(path) {
		r.offer(path)
	}
}

// learnVia caches the part of a path that lies beyond a neighbour, or beyond this node.
func (r *Router) learnVia(neighbour int, path route) {
	if slices.Contains(path, r.id) {
		r.learn(path.from(r.id))
	} else if rest := path.from(neighbour); rest != nil {
		r.learn(route{r.id}.joined(rest...))
	}
}

// sendControl sends a packet to the next node of its route.
func (r *Router) sendControl(h *header) {
	r.host.Transmit(h.route.after(r.id), &stack.Packet{
		Src: h.route[0], Dst: h.route.last(), Size: ipHeaderSize, TTL: maxRouteNodes, Header: h,
	})
}

// after calls f later, unless the router has stopped by then.
func (r *Router) after(wait time.Duration, f func()) {
	r.clock.At(r.clock.Now()+wait, func() {
		if !r.stopped {
			f()
		}
	})
}

func (r *Router) jitter() time.Duration {
	return time.Duration(r.host.Rand().Float64() * float64(r.cfg.Jitter))
}
