package sim

import (
	"math/rand/v2"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
)

// A node joins a station to a router, as a kernel would. It is the router's [stack.Host].
type node struct {
	net     *network
	id      int
	station *dcf.Station[*stack.Packet]
	router  stack.Router
	rand    *rand.Rand
	down    bool
	flows   []*flow // that start here
	backlog backlog
	sent    map[int]linkstate.TxHistory // by neighbour
}

func newNode(net *network, id int) *node {
	return &node{net: net, id: id, station: net.medium.Station(id), rand: net.stream(streamRouter, id), down: true, sent: map[int]linkstate.TxHistory{}}
}

func (n *node) start() error {
	n.station.SwitchOn()
	n.station.Handle(dcf.Handlers[*stack.Packet]{Dropped: n.dropped})
	router, err := n.net.protocol.start(n)
	if err != nil {
		return err
	}
	n.router, n.down = router, false
	handlers := dcf.Handlers[*stack.Packet]{Received: n.received, Done: n.done, Dropped: n.dropped, Flow: flowOf, Mark: mark}
	if r, ok := router.(stack.Overhearer); ok {
		handlers.Overheard = r.Overhear
	}
	if r, ok := router.(stack.Prioritiser); ok {
		handlers.Growth = func(to int, p *stack.Packet) float64 { return 2 - r.Urgency(to, p) }
	}
	n.station.Handle(handlers)
	n.noteRoutes()
	return nil
}

// fail cuts the power: the node says nothing to its neighbours, and loses what it holds.
func (n *node) fail() {
	if !n.down {
		n.down = true
		n.station.SwitchOff()
		n.router.Stop()
		n.noteRoutes()
	}
}

func (n *node) received(from int, sent *stack.Packet) {
	if sent.Data == nil {
		n.router.Receive(from, sent)
		return
	}
	p := n.net.pool.Copy(sent, n.id)
	if p.Dst == n.id {
		n.router.Arrived(p)
		n.net.flows[p.Data.Flow].deliver(p)
		n.release(p)
		return
	}
	if p.TTL--; p.TTL == 0 {
		n.Drop(p, outcome.TTLExpired)
		return
	}
	n.router.Route(p)
}

func (n *node) done(p *stack.Packet, r dcf.Result) {
	n.noteTxStatus(r)
	n.backlog.change(n.net.clock.Now(), -1)
	switch {
	case n.down || r.To == dcf.Broadcast:
		n.release(p)
	case n.net.protocol.noMonitor && r.Failed:
		n.Drop(p, outcome.RetryLimit)
	case n.net.protocol.noMonitor:
		n.release(p)
	case r.Failed:
		n.router.Failed(r.To, p)
	default:
		n.router.Acked(r.To, p)
		n.release(p)
	}
}

// dropped also gets a packet that has outgrown a frame, which no queue could take.
func (n *node) dropped(p *stack.Packet) {
	n.backlog.change(n.net.clock.Now(), -1)
	n.Drop(p, outcome.QueueFull)
}

// release lets go of a copy. A packet is lost when its last copy goes and none has arrived.
func (n *node) release(p *stack.Packet) {
	d := p.Data
	if d == nil || !n.net.pool.Release(p) || d.Settled {
		return
	}
	switch {
	case d.Cause != "":
		n.net.tally.Dropped(d.Flow, d.Cause)
	case n.net.ended:
		n.net.tally.InFlight(d.Flow)
	}
}

func (n *node) nextHop(dst int) (int, bool) {
	if n.down {
		return 0, false
	}
	return n.router.NextHop(dst)
}

func (n *node) noteRoutes() {
	for _, f := range n.flows {
		n.noteRoute(f)
	}
}

func (n *node) noteRoute(f *flow) {
	_, routed := n.nextHop(f.Dst)
	n.net.tally.Routed(f.index, n.net.clock.Now(), routed)
}

func (n *node) ID() int             { return n.id }
func (n *node) Clock() *event.Queue { return &n.net.clock }
func (n *node) Rand() *rand.Rand    { return n.rand }
func (n *node) LinkBroke()          { n.net.tally.Break() }

func (n *node) NewPath(dst int) {
	for _, f := range n.flows {
		if f.Dst == dst && f.sender != nil && n.net.protocol.slowStart {
			f.sender.RestartSlowStart()
		}
	}
}

func (n *node) Transmit(to int, p *stack.Packet) {
	if h, ok := p.Header.(stack.RoutedHeader); ok && repeats(h.SourceRoute()) {
		n.net.tally.Loop()
	}
	control := p.Data == nil
	if control && !n.down {
		n.net.tally.Control(p.WireSize())
	}
	n.backlog.change(n.net.clock.Now(), 1)
	n.station.Send(to, p.WireSize(), categoryOf(p), p)
}

func (n *node) Recall(to int) []*stack.Packet {
	taken := n.station.Take(to, nil)
	n.backlog.change(n.net.clock.Now(), -len(taken))
	return taken
}

func (n *node) Drop(p *stack.Packet, why outcome.Cause) {
	switch {
	case p.Data == nil:
	case n.net.ended:
		p.Data.Cause = ""
	case n.down:
		p.Data.Cause = outcome.NodeDown
	default:
		p.Data.Cause = why
	}
	n.release(p)
}

func (n *node) RouteChanged(dst int) {
	for _, f := range n.flows {
		if f.Dst == dst {
			n.noteRoute(f)
		}
	}
	if _, loops := n.net.follow(n.id, dst); loops {
		n.net.tally.Loop()
	}
}
