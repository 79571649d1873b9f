package aodv

import (
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/metric"
)

// A route is an entry of the routing table. An invalid one stays for its number.
type route struct {
	network netip.Prefix // that dst stands for; zero for a node
	dst     netip.Addr
	seq     Seq
	hops    int
	via     *neighbour // nil when invalid
	slot    int        // in via.routes
	expires Time       // when invalid: since when
	timer   timer

	sought netip.Addr     // an address in the network that has lately been asked for
	holes  []netip.Prefix // the longer prefixes in it that others announce
	origin origin
	bound  *boundRoute // nil unless it is one source's default route

	// borrowed marks a route to a neighbour that was merely heard. It has the number of
	// the invalid entry before it, and no other node has been told of it.
	borrowed   bool
	precursors precursors

	reason reason
	metric metric.ID // that chose the route; 0 if none did
	cost   metric.Cost
	losses float64 // the retransmissions expected along it: its ETX less its hops
	toll   toll
	relays []netip.Addr // from the next hop on; known if there are hops-1

	sentUntil    Time // this node's own traffic counts as using the route until then
	relayedUntil Time // and other nodes' traffic until then
	repairable   bool
	reported     bool // a packet found the route invalid, and the neighbours were told
	denied       bool // the next hop has sent an error at the route's own number
	examined     bool // a search has been made for a route that came by chance
	detour       *detour
	watch        watch
	recheck      recheck
	restlessness int
	calmUntil    Time // no alarm brings a search before then
	trace        *trace
}

func (r *route) valid() bool { return r != nil && r.via != nil }

// hop returns the zero Hop if the route is not valid.
func (r *route) hop() Hop {
	if !r.valid() {
		return Hop{}
	}
	return r.via.Hop
}

// address is what a request for the route asks for.
func (r *route) address() netip.Addr {
	if r.network.IsValid() {
		return r.sought
	}
	return r.dst
}

// pinned reports whether a metric chose the route. What a node picks up in passing
// does not replace such a route, or any flood would undo the choice.
func (r *route) pinned() bool { return r.valid() && r.metric != 0 }

// inUse reports whether this node has lately sent or relayed data along a route.
func (n *Node) inUse(r *route) bool { return n.now < max(r.sentUntil, r.relayedUntil) }

func (r *route) knowsPath() bool { return len(r.relays) == r.hops-1 }

// An advert is a neighbour's offer of a route.
type advert struct {
	network    netip.Prefix
	sought     netip.Addr
	holes      []netip.Prefix
	origin     origin
	binding    *binding
	dst        netip.Addr
	seq        Seq
	hops       int
	via        *neighbour
	lifetime   time.Duration
	secondhand bool
	reason     reason
	metric     metric.ID
	cost       metric.Cost
	losses     float64
	toll       toll
	trail      []netip.Addr // the relays, from the destination's end
}

// supersedes reports whether an advertised route may replace the stored one (RFC 3561 §6.2).
// Loop freedom rests on this order, so no metric takes part in it.
func (ad *advert) supersedes(r *route) bool {
	if ad.seq != r.seq {
		return ad.seq.after(r.seq)
	}
	return !r.valid() || ad.hops < r.hops
}

func (ad *advert) repeats(r *route) bool {
	return ad.via == r.via && ad.seq == r.seq && ad.hops == r.hops
}

// inPassing reports whether the advert answers nobody's search.
func (ad *advert) inPassing() bool { return ad.reason == reasonHeard || ad.reason == reasonReverse }

// entry finds or makes the entry for a destination. It is nil when the table is full.
func (n *Node) entry(dst netip.Addr) *route {
	if r := n.routes.entries[dst]; r != nil {
		return r
	}
	r := n.routes.add(n.now, dst)
	if r == nil {
		n.stats.TableFull++
		return nil
	}
	r.dst, r.expires = dst, n.now
	r.timer.fire = func() { n.expire(r) }
	return r
}

// routeSpent keeps an invalid entry while a neighbour may still have a route through it.
func (n *Node) routeSpent(r *route) bool {
	return !r.valid() && n.now > r.expires+n.cfg.deletePeriod()
}

// learn offers an advert to the table. It returns the entry, and whether that is now
// the advertised route.
func (n *Node) learn(ad *advert) (r *route, taken bool) {
	r = n.entry(ad.dst)
	switch {
	case r == nil, r.pinned() && ad.inPassing():
		return r, false
	case ad.repeats(r):
		if ad.inPassing() && !r.borrowed {
			n.prolong(r, n.now+ad.lifetime)
			return r, true
		}
	case !ad.supersedes(r):
		return r, false
	case ad.secondhand && n.onProbation(), ad.dear(r):
		if !r.valid() {
			r.seq = ad.seq.next() // as if taken and broken, so that the message may still be passed on
		}
		return r, false
	}
	r.seq, r.borrowed = ad.seq, false
	n.install(r, ad)
	return r, true
}

// hear makes a route to the sender of a message. It keeps the stored number (RFC 3561 §6.5).
func (n *Node) hear(from *neighbour) {
	r := from.own
	if r == nil || r.via != from {
		r = n.entry(from.Addr)
		from.own = r
	}
	switch {
	case r == nil || n.deaf(from) || from.toll > 0:
	case r.pinned():
		if from.arrived && r.hops > 1 {
			n.alarmed(r) // the destination has come into range, and the metric may prefer that link
		}
	case r.via == from:
		n.prolong(r, n.now+n.cfg.ActiveRouteTimeout)
	case !r.valid() || r.hops > 1:
		r.borrowed = !r.valid()
		n.install(r, &advert{hops: 1, via: from, lifetime: n.cfg.ActiveRouteTimeout, reason: reasonHeard})
		n.release(r)
	}
}

func (n *Node) install(r *route, ad *advert) {
	if !r.valid() {
		r.expires = 0
		if !r.repairable {
			r.precursors = precursors{}
		}
	}
	if r.valid() && r.network != ad.network {
		r.via.remove(r)
		n.deleteRoute(r)
	}
	r.network, r.sought, r.origin = ad.network, ad.sought, ad.origin
	n.noteNetwork(r.network)
	if len(r.holes)+len(ad.holes) > 0 && !slices.Equal(r.holes, ad.holes) {
		r.holes = slices.Clone(ad.holes)
		n.syncHoles(r.holes) // before the route can take their packets
	}
	if ad.binding != nil {
		n.bind(r, ad.binding)
	}
	moved := r.via != ad.via
	if moved {
		if r.valid() {
			r.via.remove(r)
		}
		ad.via.add(r)
		r.trace, r.watch = nil, watch{}
	}
	if r.isDefault() && n.site != nil {
		n.syncDefaults()
	} else if moved {
		n.host.SetRoute(r.prefix(), ad.via.Hop)
	}
	r.hops, r.reason, r.metric, r.cost, r.losses, r.toll = ad.hops, ad.reason, ad.metric, ad.cost, ad.losses, ad.toll
	r.relays = append(r.relays[:0], ad.trail...)
	slices.Reverse(r.relays)
	r.repairable, r.reported, r.denied = false, false, false
	n.prolong(r, n.now+min(ad.lifetime, longestLifetime))
}

// prolong leaves a pending timer alone: that is cheaper than moving it for each packet.
func (n *Node) prolong(r *route, until Time) {
	r.expires = max(r.expires, until)
	if !r.timer.pending() {
		n.timers.set(&r.timer, r.expires)
	}
}

func (n *Node) expire(r *route) {
	end := r.expires
	if r.precursors.any() {
		end += relayGrace
	}
	if n.now < end {
		n.timers.set(&r.timer, end)
		return
	}
	n.invalidate(r)
}

// invalidate withdraws a route. Its number goes up, on expiry as on a break, so that the
// node cannot take the route back from a neighbour that had it from this node.
func (n *Node) invalidate(r *route) {
	if !r.borrowed {
		r.seq = r.seq.next()
	}
	r.via.remove(r)
	r.expires, r.examined = n.now, false
	n.timers.stop(&r.timer)
	n.forgetDetour(r)
	n.stopRechecks(r)
	if s := n.searches[r.dst]; s != nil {
		n.endSearch(s) // it was looking for a better route, and holds no packets
	}
	n.deleteRoute(r)
}

// deleteRoute takes a route that has lost its next hop from the host.
func (n *Node) deleteRoute(r *route) {
	if r.bound != nil {
		n.timers.set(&r.bound.grace, n.now+transitGrace)
	}
	if r.isDefault() && n.site != nil {
		n.syncDefaults()
	} else {
		n.host.DeleteRoute(r.prefix())
	}
	if len(r.holes) > 0 {
		r.holes = nil
		n.syncHoles(nil)
	}
}

// active returns the valid route to a destination, or nil. Each packet asks for a few
// routes several times, so the last ones found are tried before the table.
func (n *Node) active(dst netip.Addr) *route {
	recent := &n.recent[int(dst.As16()[15])%len(n.recent)]
	if r := *recent; r.valid() && r.dst == dst {
		return r
	}
	if r := n.routes.entries[dst]; r.valid() {
		*recent = r
		return r
	}
	return nil
}

func (r *route) prefix() netip.Prefix {
	if r.network.IsValid() {
		return r.network
	}
	return single(r.dst)
}
