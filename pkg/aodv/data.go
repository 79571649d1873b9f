package aodv

import "net/netip"

// Route takes a packet for which the host has no route. The node holds it during a
// search or a repair, and releases the packets for one destination in order.
func (n *Node) Route(now Time, p Packet) {
	n.tick(now)
	src, dst := p.Source(), p.Destination()
	key := n.discovery.keyOf(src, dst)
	r, s := n.routes.entries[key], n.discovery.searches[key]
	own := n.nets.speaksFor(src) && !r.inTransit()
	switch {
	case r.valid():
		p.Release(r.via.Hop) // it was on its way here when the route came
		n.Carried(n.now, src, dst)
	case !r.inTransit() && (!n.inMesh(dst) || n.nets.speaksFor(dst)):
		n.discovery.discard(p, Unreachable)
	case !own && s == nil:
		n.repairOrReport(p, r)
	case !n.discovery.roomToHold(s):
		n.discovery.discard(p, Overflow)
	case s != nil:
		n.discovery.hold(s, p)
	default:
		n.discovery.hold(n.discovery.find(key, dst, r, n.selection.reopen(dst)), p)
	}
}

// Carried reports that a data packet was sent, relayed or received at some recent time.
// That keeps the routes to both its ends alive (RFC 3561 §6.2), and has the next hop watched.
// A host that learns of traffic by polling should do so well within the ProbeInterval.
func (n *Node) Carried(at Time, src, dst netip.Addr) {
	n.tick(at)
	until := at + n.cfg.ActiveRouteTimeout
	n.hellos.keepActive(until)
	if back := n.routes.routeFor(dst, src); back != nil {
		n.routes.prolong(back, until)
	}
	r := n.routes.routeFor(src, dst)
	if r == nil {
		if n.nets.behind(dst) {
			n.gateway.delivered(dst)
		}
		return
	}
	own := n.nets.speaksFor(src) && !r.inTransit()
	if r.network.IsValid() {
		if r.sought = dst; !own {
			n.reportStale(r, src, dst)
		}
	}
	n.routes.prolong(r, until)
	n.prober.use(r.via, at)
	if own {
		r.sentUntil = max(r.sentUntil, until)
		n.discovery.examine(r)
		n.reoptimisers.used(r, true)
		if r.isDefault() {
			n.selection.wentOut(r, at)
		}
		return
	}
	r.relayedUntil, r.inheritsSeq = max(r.relayedUntil, until), false
	if !r.precursors.any() {
		r.precursors.several = true // some neighbour uses the route, and a packet does not say which
	}
	n.reoptimisers.used(r, false)
}
