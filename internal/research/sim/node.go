package sim

import (
	"math/rand/v2"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
)

// A node joins a station to a router, as a kernel would. It is the router's [stack.Host].
type node struct {
	net      *network
	id       int
	station  *dcf.Station[*stack.Packet]
	router   stack.Router
	rand     *rand.Rand
	down     bool
	flows    []*flow // that start here
	backlog  backlog
	sent     map[int]*linkstate.TxHistory // by neighbour
	failedAt time.Duration                // when the station last gave a packet up
	driven   *driven                      // nil under an ideal driver
	capture  *airframe.Writer
}

func newNode(net *network, id int) *node {
	return &node{net: net, id: id, station: net.medium.Station(id), rand: net.stream(streamRouter, id), down: true, sent: map[int]*linkstate.TxHistory{}}
}

func (n *node) start() error {
	n.station.SwitchOn()
	n.station.Handle(dcf.Handlers[*stack.Packet]{Dropped: n.dropped})
	if n.net.world.Driver != nil {
		n.loadDriver()
	}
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
	if n.driven != nil {
		n.driven.Received(from)
	}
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
	n.backlog.serve(n.net.clock.Now())
	known, failed := n.status(p, r)
	if known && failed {
		n.router.Failed(r.To, p)
		return
	}
	if known {
		n.router.Acked(r.To, p)
	}
	switch {
	case n.down || r.To == dcf.Broadcast || r.Delivered && !r.Failed:
		n.release(p)
	case r.Failed:
		n.Drop(p, outcome.RetryLimit)
	default: // its receiver failed while holding it for reordering
		n.Drop(p, outcome.NodeDown)
	}
}

// status is what the router is told of a packet's sending. An aggregate that is given up is one failure.
func (n *node) status(p *stack.Packet, r dcf.Result) (known, failed bool) {
	if n.driven != nil && !n.down {
		// DSR and DSDV have no probes to fall back on, and keep the status of an ideal driver.
		if known, failed = n.learns(p, r); n.net.protocol.probes {
			return known, failed
		}
	}
	n.noteTxStatus(r)
	again := r.Failed && n.net.aggregates() && n.failedAt == n.net.clock.Now()
	if r.Failed {
		n.failedAt = n.net.clock.Now()
	}
	return !n.down && r.To != dcf.Broadcast && !n.net.protocol.noMonitor && !again, r.Failed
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
	category := categoryOf(p)
	if n.driven != nil {
		category = n.driven.Category(to, category)
	}
	n.station.Send(to, p.WireSize(), category, p)
}

func (n *node) Recall(to int) []*stack.Packet {
	if n.driven != nil {
		return nil
	}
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
