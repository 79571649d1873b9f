package aodv

import "net/netip"

// Route takes a packet for which the host has no route. The node holds it during a
// search or a repair, and releases the packets for one destination in order.
func (n *Node) Route(now Time, p Packet) {
	n.tick(now)
	src, dst := p.Source(), p.Destination()
	key := n.keyOf(src, dst)
	r, s := n.routes.entries[key], n.searches[key]
	own := n.speaksFor(src) && !n.inTransit(r)
	switch {
	case r.valid():
		n.forward(p, r) // it was on its way here when the route came
	case !n.inTransit(r) && (!n.inMesh(dst) || n.speaksFor(dst)):
		n.discard(p, Unreachable)
	case !own && s == nil && !n.mayRepair(r, src):
		n.reportNoRoute(src, dst, r)
		n.discard(p, NoRoute)
	case !n.roomToHold(s):
		n.discard(p, Overflow)
	case s != nil:
		n.hold(s, p)
	case own:
		n.hold(n.discover(key, dst, r), p)
	default:
		n.hold(n.repair(r, src), p)
	}
}

// Carried reports that a data packet was sent, relayed or received at some recent time.
// That keeps the routes to both its ends alive (RFC 3561 §6.2), and has the next hop watched.
// A host that learns of traffic by polling should do so well within the ProbeInterval.
func (n *Node) Carried(at Time, src, dst netip.Addr) {
	n.tick(at)
	until := at + n.cfg.ActiveRouteTimeout
	n.keepSayingHello(until)
	if back := n.routeFor(dst, src); back != nil {
		n.prolong(back, until)
	}
	r := n.routeFor(src, dst)
	if r == nil {
		if n.behind(dst) {
			n.delivered(dst)
		}
		return
	}
	own := n.speaksFor(src) && !n.inTransit(r)
	if r.network.IsValid() {
		if r.sought = dst; !own {
			n.disown(r, src, dst)
		}
	}
	n.prolong(r, until)
	n.use(r.via, at)
	if own {
		r.sentUntil = max(r.sentUntil, until)
		n.examine(r)
		n.watchOver(r, true)
		if r.toll > 0 {
			n.scheduleRecheck(r)
		}
		if r.isDefault() {
			n.wentOut(r, at)
		}
		return
	}
	r.relayedUntil, r.borrowed = max(r.relayedUntil, until), false
	if !r.precursors.any() {
		r.precursors.several = true // some neighbour uses the route, and a packet does not say which
	}
	n.watchOver(r, false)
}

// heldPerDestination leaves room for other destinations when one is unreachable.
func (c *Config) heldPerDestination() int { return (c.MaxHeld + 1) / 2 }

func (n *Node) hold(s *search, p Packet) {
	s.held = append(s.held, p)
	n.held++
}

func (n *Node) forward(p Packet, r *route) {
	src, dst := p.Source(), p.Destination()
	p.Release(r.via.Hop)
	n.Carried(n.now, src, dst)
}

// reroute sends on the packets of a search that has ended. A network's route need not serve them all.
func (n *Node) reroute(held []Packet) {
	for _, p := range held {
		n.Route(n.now, p)
	}
}

func (n *Node) discard(p Packet, why Loss) {
	n.stats.Discarded++
	p.Discard(why)
}

// release ends the search that waits for a route, if there is one, and sends its packets on.
func (n *Node) release(r *route) {
	if len(n.searches) == 0 || !r.valid() {
		return
	}
	if r.network.IsValid() || n.networkOf(n.self(), r.dst, false) != nil {
		n.releaseNetwork(r)
	}
	s := n.searches[r.dst]
	if s == nil || s.goal == toImprove {
		return
	}
	n.endSearch(s)
	if s.goal == toRepair {
		n.repaired(s, r)
	}
	n.reroute(s.held)
}
