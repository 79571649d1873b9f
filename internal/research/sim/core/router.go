package core

import (
	"errors"
	"fmt"
	"net/netip"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// A Router is an [aodv.Node] as a [stack.Router].
type Router struct {
	host     stack.Host
	clock    *event.Queue
	node     *aodv.Node
	timer    event.Timer
	marksOwn bool
	breaks   uint64 // of the node's, how many the host has been told of
}

// Start starts the protocol. before is the router that the node had before it failed, or nil.
func Start(cfg aodv.Config, host stack.Host, before *Router) (*Router, error) {
	r := &Router{host: host, clock: host.Clock(), marksOwn: cfg.ECNRamp}
	options := aodv.Options{Host: kernel{host}, Rand: host.Rand(), Now: r.clock.Now()}
	options.Addrs = append(options.Addrs, stack.Addr(host.ID()))
	if before != nil {
		options.Sequence, options.Restarted = before.node.Sequence(), true
	}
	var err error
	if r.node, err = aodv.New(cfg, options); err != nil {
		return nil, err
	}
	r.node.Greet(r.clock.Now())
	r.timer.Init(r.clock, r.advance)
	r.rearm()
	return r, nil
}

// Route forwards a packet if there is a route, and otherwise hands it to the protocol.
func (r *Router) Route(p *stack.Packet) {
	defer r.rearm()
	if p.Segment.ECT && (p.From != nil || r.marksOwn) && r.host.Rand().Float64() < r.node.MarkRate(0) {
		p.Segment.CE = true
	}
	dst := stack.Addr(p.Dst)
	via, ok := r.node.Lookup(dst)
	if !ok {
		r.node.Route(r.clock.Now(), held{p, r.host})
		return
	}
	r.host.Transmit(stack.NodeOf(via.Addr), p)
	r.node.Carried(r.clock.Now(), stack.Addr(p.Src), dst)
}

// Arrived keeps the way back alive.
func (r *Router) Arrived(p *stack.Packet) {
	r.node.Carried(r.clock.Now(), stack.Addr(p.Src), stack.Addr(p.Dst))
	r.rearm()
}

// Receive handles a control message.
func (r *Router) Receive(from int, p *stack.Packet) {
	err := r.node.Receive(r.clock.Now(), aodv.Datagram{Peer: hop(from), TTL: p.TTL, Payload: p.Message})
	// A long queue can keep a request from before a restart until it looks like a twin's.
	if err != nil && !errors.Is(err, aodv.ErrAddressConflict) && r.node.Stats().TableFull == 0 {
		panic(fmt.Sprintf("node %d refused a message from node %d: %v", r.host.ID(), from, err)) // the medium alters no byte
	}
	r.rearm()
}

// Acked confirms a link.
func (r *Router) Acked(to int, p *stack.Packet) {
	r.node.Transmitted(r.clock.Now(), hop(to), stack.Addr(p.Dst), true)
}

// Failed tells the protocol of a lost frame. As in ns-2, the packets that are queued for a
// lost neighbour go with it, unless they are rerouted.
func (r *Router) Failed(to int, p *stack.Packet) {
	broken := r.node.Transmitted(r.clock.Now(), hop(to), stack.Addr(p.Dst), false)
	reroute := r.node.Reroutes(0)
	var queued []*stack.Packet
	if broken {
		queued = r.host.Recall(to)
	}
	r.salvage(p, outcome.RetryLimit, reroute)
	for _, p := range queued {
		r.salvage(p, outcome.NoRoute, reroute)
	}
	r.countBreaks()
	r.rearm()
}

// Lost tells the protocol of a lost frame of which nothing else is known.
func (r *Router) Lost(to int) {
	r.node.Transmitted(r.clock.Now(), hop(to), netip.Addr{}, false)
	r.countBreaks()
	r.rearm()
}

// salvage routes a data packet again if the protocol asks for that: once, as the daemon does.
func (r *Router) salvage(p *stack.Packet, cause outcome.Cause, reroute bool) {
	if !reroute || p.Data == nil || p.Rerouted {
		r.host.Drop(p, cause)
		return
	}
	p.Rerouted = true
	r.Route(p)
}

// Urgency implements [stack.Prioritiser].
func (r *Router) Urgency(to int, p *stack.Packet) float64 {
	return r.node.Urgency(hop(to), stack.Addr(p.Dst))
}

// BreakThreshold returns how many frames in a row for dst may be lost on the link to a neighbour.
func (r *Router) BreakThreshold(to, dst int) int {
	return r.node.BreakThreshold(hop(to), stack.Addr(dst))
}

// NextHop looks a destination up.
func (r *Router) NextHop(dst int) (int, bool) {
	via, ok := r.node.Lookup(stack.Addr(dst))
	if !ok {
		return 0, false
	}
	return stack.NodeOf(via.Addr), true
}

// Stop ends the protocol.
func (r *Router) Stop() {
	r.node.Close()
	r.timer.Stop()
}

func (r *Router) advance() {
	r.node.Advance(r.clock.Now())
	r.countBreaks()
	r.rearm()
}

// rearm only ever brings the timer forward. Firing early is harmless, and cheaper than moving it.
func (r *Router) rearm() {
	if due, ok := r.node.Deadline(); ok {
		if at, pending := r.timer.When(); !pending || due < at {
			r.timer.Set(due)
		}
	}
}

func (r *Router) countBreaks() {
	for total := r.node.Stats().Breaks; r.breaks < total; r.breaks++ {
		r.host.LinkBroke()
	}
}

func hop(node int) aodv.Hop { return aodv.Hop{Addr: stack.Addr(node)} }
