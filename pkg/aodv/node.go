package aodv

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
)

// Options say where and as whom a Node starts.
type Options struct {
	// Host is what the node acts through.
	Host Host
	// Addrs are the node's addresses, all of one family. Neighbours know it by the first.
	Addrs []netip.Addr
	// Rand is the node's only source of randomness.
	Rand *rand.Rand
	// Now is the time of the start.
	Now Time
	// Sequence is at least the last number that the node used before, or 0 if that is lost.
	Sequence Seq
	// Restarted says that neighbours may still hold routes through an earlier run of this node.
	Restarted bool
	// Accept says which addresses may belong to the mesh. Nil accepts every unicast address.
	Accept func(netip.Addr) bool
	// Gateway is the one that the node used before, if any. It is kept for as long as sessions need it.
	Gateway netip.Addr
}

// A Node is one router. Its methods must not be called concurrently, and after each
// its owner must see to it that [Node.Advance] is called by the [Node.Deadline].
type Node struct {
	cfg    Config
	host   Host
	site   SiteHost // the same, or nil if it is none
	addrs  []netip.Addr
	accept func(netip.Addr) bool
	rand   *rand.Rand

	now           Time
	timers        timers
	seq           Seq
	requests      requestIDs
	started       Time
	probationEnds Time

	metrics          metrics
	routes           table[netip.Addr, route]
	recent           [8]*route
	lastHop          *neighbour // to which data last went
	neighbours       table[Hop, neighbour]
	known            []*neighbour // the same, in the order of their arrival
	lossy            []*neighbour // those lately found so, the latest last
	interfaces       []int        // on which neighbours have been heard
	floods           table[floodKey, flood]
	lastFlood        *flood
	coverages        map[floodKey]*coverage
	searches         map[netip.Addr]*search
	backlog          backlog
	hopTime          Time // the mean time of one hop of this node's recent searches
	missedProbeUntil Time
	signals          signals
	held             int
	nets             networks
	defaults         defaults
	selection        selection
	tolls            map[int]toll // by interface
	hello            helloState
	greeter          greeter
	broadcasts       uint8 // that bore a stamp

	requestLimit                     limiter
	errorLimit                       limiter
	floodsOfPeers, floodsOfStrangers bucket
	sendsToStrangers                 bucket

	in    message // the one being handled, kept for its memory
	stats Stats
}

// New returns a node with an empty table. Under any metric but [Activity] it sends nothing
// until there is traffic.
func New(cfg Config, o Options) (*Node, error) {
	if err := cfg.Validate(); err != nil {
		return nil, err
	}
	if o.Host == nil || o.Rand == nil || len(o.Addrs) == 0 {
		return nil, errors.New("a node needs a host, a source of randomness and an address")
	}
	for _, a := range o.Addrs {
		if !unicast(a) || a.Is4() != o.Addrs[0].Is4() {
			return nil, fmt.Errorf("%v is not a unicast address of the node's one family", a)
		}
	}
	n := &Node{
		cfg: cfg, host: o.Host, addrs: slices.Clone(o.Addrs), accept: o.Accept, rand: o.Rand,
		now: o.Now, started: o.Now, seq: o.Sequence,
		requests:     requestIDs{last: o.Rand.Uint32()},
		metrics:      newMetrics(&cfg),
		searches:     map[netip.Addr]*search{},
		coverages:    map[floodKey]*coverage{},
		tolls:        map[int]toll{},
		nets:         networks{issued: map[netip.Prefix]Seq{}, announcer: announcer{holes: map[netip.Prefix]int{}}},
		greeter:      greeter{listening: o.Now},
		requestLimit: newLimiter(cfg.RequestRateLimit),
		errorLimit:   newLimiter(cfg.ErrorRateLimit),
	}
	n.routes = newTable[netip.Addr](cfg.MaxRoutes, n.routeSpent)
	n.neighbours = newTable[Hop](mostNeighbours, n.neighbourSpent)
	n.floods = newTable[floodKey](cfg.mostFloods(), n.floodSpent)
	n.backlog.timer.fire = n.serveBacklog
	n.greeter.timer.fire = n.sendGreeting
	n.site, _ = o.Host.(SiteHost)
	n.selection = selection{current: offer{gateway: o.Gateway}, why: gatewayRemembered, timer: timer{fire: n.choose}}
	if o.Gateway.IsValid() && !n.inMesh(o.Gateway) {
		n.selection.current = offer{}
	}
	n.nets.announcer.timer.fire = n.sendAnnouncement
	n.startHellos()
	if o.Restarted {
		n.probationEnds = o.Now + cfg.deletePeriod()
	}
	return n, nil
}

// Receive handles a control message. It keeps nothing of the payload. An error says
// why the message was refused; the node is unharmed.
func (n *Node) Receive(now Time, d Datagram) error {
	n.tick(now)
	if n.owns(d.Peer.Addr) {
		return nil // broadcasts come back
	}
	m := &n.in
	from, err := n.admit(m, d)
	if err != nil {
		n.stats.Refused++
		return err
	}
	n.stats.Received.add(m.kind)
	if m.kind == kindRequest && !n.withinShare(from) {
		n.stats.RequestsLimited++
		return nil
	}
	if n.fromTwin(m) {
		n.stats.AddressConflicts++
		return ErrAddressConflict
	}
	if m.purpose != forTrace {
		m.dropStaleTrail(d.Peer.Addr)
	}
	m.secondhand = m.secondhand || n.mayBeEcho(m)
	s := m.stamp
	m.stamp = stamp{} // it is not to be passed on
	n.measure(s, from)
	if m.kind == kindRequest || m.kind == kindReply {
		n.payToll(m, from)
	}
	if m.ackWanted {
		n.acknowledge(s, from)
	}
	switch {
	case m.isGreeting():
		n.onGreeting(m, s, from)
		return nil
	case m.kind == kindRequest:
		n.onRequest(m, from, int(d.TTL))
		n.overhear(m, from)
	case m.kind == kindReply && !from.inbox.duplicate(s):
		n.onReply(m, from)
	case m.kind == kindError:
		n.onError(m, from)
	case m.kind == kindAck:
		n.onAck(s, from)
	}
	n.hear(from)
	return nil
}

// admit decodes a datagram into m, checks its addresses and finds its sender.
func (n *Node) admit(m *message, d Datagram) (*neighbour, error) {
	if err := m.decode(d.Payload, n.self().Is4()); err != nil {
		return nil, err
	}
	if m.kind == kindRequest || m.kind == kindReply {
		for _, a := range [...]netip.Addr{m.dst, m.orig} {
			if !n.inMesh(a) && !n.announces(a) {
				return nil, fmt.Errorf("message names %v, which is not an address of the mesh", a)
			}
		}
		if err := n.admitScope(m); err != nil {
			return nil, err
		}
		if m.hops >= longestList {
			return nil, fmt.Errorf("hop count %d is too large", m.hops)
		}
	}
	return n.meet(d.Peer)
}

// admitScope says why this node takes no route to the network that a reply offers.
// A node that cannot route by source passes a request on without its binding.
func (n *Node) admitScope(m *message) error {
	switch bound := m.binding.present(); {
	case m.kind == kindRequest:
		if n.site == nil || m.scope.Bits() != 0 {
			m.binding = binding{}
		}
	case bound && m.purpose != forOffer && m.scope.Bits() != 0:
		return errors.New("only a default route can be bound to a source")
	case bound:
		return n.admitTransit()
	case m.scope.IsValid() && !n.behind(m.dst):
		return n.admitNetwork(m.scope)
	}
	return nil
}

// Advance does what has fallen due by now.
func (n *Node) Advance(now Time) {
	n.tick(now)
	n.timers.run(n.now)
}

// Deadline returns when Advance is next needed. An idle node has no deadline.
func (n *Node) Deadline() (Time, bool) {
	if len(n.timers.heap) == 0 {
		return 0, false
	}
	return n.timers.heap[0].at, true
}

// Close discards held packets, withdraws every route, and tells the neighbours that
// used them. The node must not be used again.
func (n *Node) Close() {
	for _, dst := range sortedAddrs(n.searches) {
		n.abandon(n.searches[dst], NoRoute)
	}
	var report errorReport
	valid := n.validRoutes()
	slices.SortFunc(valid, func(a, b *route) int { return a.dst.Compare(b.dst) })
	for _, r := range valid {
		n.invalidate(r)
		report.add(r)
	}
	n.sendError(&report)
	n.withdrawAnswers(func(served) bool { return true })
	for _, r := range slices.Clone(n.defaults.bound) {
		n.unbind(r)
	}
	clear(n.nets.announcer.holes)
	n.syncHoles(nil)
	n.timers = timers{}
}

func (n *Node) tick(now Time) { n.now = max(n.now, now) }

func (n *Node) self() netip.Addr { return n.addrs[0] }

func (n *Node) owns(a netip.Addr) bool { return slices.Contains(n.addrs, a) }

func (n *Node) inMesh(a netip.Addr) bool {
	return unicast(a) && a.Is4() == n.self().Is4() && (n.accept == nil || n.accept(a))
}

func unicast(a netip.Addr) bool {
	return (a.IsGlobalUnicast() || a.IsLinkLocalUnicast()) && !a.Is4In6()
}

// freshSeq returns a number that supersedes every route to this node.
func (n *Node) freshSeq() Seq {
	n.seq = n.seq.next()
	return n.seq
}

// onProbation reports whether a neighbour may still route through this node on the
// strength of a table that it has lost. Taking a route from that neighbour would close a
// loop. RFC 3561 §6.13 has the node keep silent meanwhile; here it serves at once, and
// takes only numbers that a destination has just issued, which no old route can match.
func (n *Node) onProbation() bool { return n.now < n.probationEnds }

// mayBeEcho reports whether a message may have passed through this node before it restarted.
// Its number is then fresh, and yet its sender routes through this node.
func (n *Node) mayBeEcho(m *message) bool {
	if !n.onProbation() || m.hops < 2 || n.owns(m.orig) {
		return false
	}
	return slices.Contains(m.trail, n.self()) ||
		m.metric == 0 && n.now < n.started+n.cfg.ringTraversalTime(2) ||
		m.stamp.repeated && n.now < n.started+n.cfg.longestRetransmission()
}
