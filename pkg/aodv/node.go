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
	*env
	policies

	neighbours *neighbourTable
	routes     *routeTable
	nets       *networks
	costs      *pathCosts
	out        *sender
	floods     *flooder
	discovery  *discovery
	responder  *responder
	prober     *prober
	hellos     *hellos
	greeter    *greeter
	gateway    *gateway
	selection  *selection
	tracer     *tracer

	in message // the one being handled, kept for its memory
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
	e := &env{
		cfg: cfg, metrics: newMetrics(&cfg), host: o.Host, rand: o.Rand, now: o.Now,
		identity: identity{
			addrs: slices.Clone(o.Addrs), accept: o.Accept, seq: o.Sequence, requests: requestIDs{last: o.Rand.Uint32()}, started: o.Now,
		},
	}
	e.site, _ = o.Host.(SiteHost)
	if o.Restarted {
		e.rebootWaitEnds = o.Now + cfg.deletePeriod()
	}
	n := assemble(e)
	if n.inMesh(o.Gateway) {
		n.selection.current.gateway = o.Gateway
	}
	n.hellos.start()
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
	if m.kind == kindRequest && !n.floods.withinShare(from) {
		n.stats.RequestsLimited++
		return nil
	}
	if n.conflicts(m) {
		n.stats.AddressConflicts++
		return ErrAddressConflict
	}
	if m.purpose != forTrace {
		m.dropStalePath(d.Peer.Addr)
	}
	m.secondhand = m.secondhand || n.mayBeEcho(m)
	s := m.stamp
	m.stamp = stamp{} // it is not to be passed on
	n.out.stamper.measure(s, from)
	if m.kind == kindRequest || m.kind == kindReply {
		n.costs.addPenalty(m, from)
	}
	if m.ackWanted {
		n.out.acknowledge(s, from)
	}
	switch {
	case m.isGreeting():
		n.greeter.onGreeting(m, s, from)
		return nil
	case m.kind == kindRequest:
		n.onRequest(m, from, int(d.TTL))
		n.floods.repeater.overhear(m, from)
	case m.kind == kindReply && !from.inbox.duplicate(s):
		n.onReply(m, from)
	case m.kind == kindError:
		n.onError(m, from)
	case m.kind == kindAck:
		n.prober.onAck(from)
		n.out.onAck(s, from)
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
			if !n.inMesh(a) && !n.nets.announces(a) {
				return nil, fmt.Errorf("message names %v, which is not an address of the mesh", a)
			}
		}
		if err := n.nets.admitScope(m); err != nil {
			return nil, err
		}
		if m.hops >= longestList {
			return nil, fmt.Errorf("hop count %d is too large", m.hops)
		}
	}
	return n.neighbours.meet(d.Peer)
}

// hear makes a route to the sender of a message. It keeps the stored number (RFC 3561 §6.5).
func (n *Node) hear(from *neighbour) {
	r := from.own
	if r == nil || r.via != from {
		r = n.routes.entry(from.Addr)
		from.own = r
	}
	switch {
	case r == nil || from.blacklisted(n.now) || from.penalty > 0:
	case r.pinned():
		if from.arrived && r.hops > 1 {
			n.reoptimisers.worsened(r) // the destination has come into range, and the metric may prefer that link
		}
	case r.via == from:
		n.routes.prolong(r, n.now+n.cfg.ActiveRouteTimeout)
	case !r.valid() || r.hops > 1:
		r.inheritsSeq = !r.valid()
		n.routes.install(r, &advert{hops: 1, via: from, lifetime: n.cfg.ActiveRouteTimeout, reason: reasonHeard})
		n.discovery.release(r)
	}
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
	n.discovery.abandonAll()
	var report errorReport
	valid := n.routes.valid()
	slices.SortFunc(valid, func(a, b *route) int { return a.dst.Compare(b.dst) })
	for _, r := range valid {
		n.routes.invalidate(r)
		report.add(r)
	}
	n.out.routeError(&report)
	n.gateway.announcer.withdrawAnswers(func(served) bool { return true })
	n.routes.defaults.unbindAll()
	clear(n.nets.ownHoles)
	n.routes.syncHoles(nil)
	n.timers = timers{}
}
