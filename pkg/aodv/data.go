package aodv

import "net/netip"

// Route takes a packet for which the host has no route. The node holds it during a
// search or a repair, and releases the packets for one destination in order.
func (n *Node) Route(now Time, p Packet) {
	n.tick(now)
	dst, own := n.keyOf(p.Destination()), n.speaksFor(p.Source())
	r, s := n.routes.entries[dst], n.searches[dst]
	switch {
	case r.valid():
		n.forward(p, r) // it was on its way here when the route came
	case !n.inMesh(dst) || n.speaksFor(dst):
		n.discard(p, Unreachable)
	case !own && s == nil && !n.mayRepair(r, p.Source()):
		n.reportNoRoute(dst, r)
		n.discard(p, NoRoute)
	case !n.roomToHold(s):
		n.discard(p, Overflow)
	case s != nil:
		n.hold(s, p)
	case own:
		n.hold(n.discover(dst, r), p)
	default:
		n.hold(n.repair(r, p.Source()), p)
	}
}

// Carried reports that a data packet was sent, relayed or received at some recent time.
// That keeps the routes to both its ends alive (RFC 3561 §6.2), and has the next hop watched.
// A host that learns of traffic by polling should do so well within the ProbeInterval.
func (n *Node) Carried(at Time, src, dst netip.Addr) {
	n.tick(at)
	until := at + n.cfg.ActiveRouteTimeout
	n.keepSayingHello(until)
	own := n.speaksFor(src)
	if !own {
		if back := n.towards(src); back != nil {
			n.prolong(back, until)
		}
	}
	r := n.towards(dst)
	if r == nil {
		return
	}
	if !own && r.network.IsValid() {
		n.disown(dst)
	}
	n.prolong(r, until)
	n.use(r.via, at)
	if own {
		r.sentUntil = max(r.sentUntil, until)
		n.examine(r)
		n.watchOver(r, true)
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
	src := p.Source()
	p.Release(r.via.Hop)
	n.Carried(n.now, src, r.dst)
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
	if r.network.IsValid() {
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
	for _, p := range s.held {
		n.forward(p, r)
	}
}
