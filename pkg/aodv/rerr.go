package aodv

import "net/netip"

// lostPerError keeps a route error within IPv6's smallest MTU.
const lostPerError = 56

// precursors are the neighbours that route through this node (RFC 3561 §6.2). All that
// matters is whether there is none, one to unicast to, or several.
type precursors struct {
	one     *neighbour
	several bool
}

func (p *precursors) any() bool { return p.one != nil || p.several }

func (p *precursors) add(nb *neighbour) {
	p.several = p.several || p.one != nil && p.one != nb
	p.one = nb
}

// An errorReport gathers the routes of one route error.
type errorReport struct {
	lost     []lostRoute
	to       precursors
	noDelete bool
}

// add includes a route if any neighbour depends on it.
func (e *errorReport) add(r *route) {
	if !r.precursors.any() {
		return
	}
	e.lost = append(e.lost, lostRoute{r.dst, r.seq})
	e.to.several = e.to.several || r.precursors.several
	if r.precursors.one != nil {
		e.to.add(r.precursors.one)
	}
}

// breakLink withdraws every route through a neighbour (RFC 3561 §6.11, case i).
func (n *Node) breakLink(nb *neighbour) {
	var report errorReport
	inUse := false
	for len(nb.routes) > 0 {
		r := nb.routes[len(nb.routes)-1]
		inUse = inUse || r.inUse(n.now)
		n.routes.invalidate(r)
		if r.repairable = n.worthRepair(r, nb); !r.repairable {
			report.add(r)
		}
		if !r.knowsPath() || r.hops == 1 {
			r.relays = append(r.relays[:0], nb.Addr) // the one node of the old path that is known
		}
	}
	if inUse {
		n.stats.Breaks++
	}
	n.out.routeError(&report)
}

// InterfaceDown breaks every route through an interface.
func (n *Node) InterfaceDown(now Time, iface int) {
	n.tick(now)
	for _, nb := range n.neighbours.sorted() {
		if nb.Interface == iface {
			n.out.detach(nb)
			n.prober.detach(nb)
			n.hellos.detach(nb)
			n.breakLink(nb)
		}
	}
	n.neighbours.dropInterface(iface)
	n.floods.repeater.dropInterface(iface)
}

// reportNoRoute answers a packet that this node cannot relay (RFC 3561 §6.11, case ii).
// r is the invalid entry, or nil.
func (n *Node) reportNoRoute(src, dst netip.Addr, r *route) {
	lost := lostRoute{dst: dst}
	if r != nil {
		lost.dst = r.dst
		// If packets still come, the sender may hold a higher number than this node, from
		// before a restart. It takes a report with no number as a break of its own.
		if !r.reported && !n.afterReboot() {
			lost.seq = r.seq
		}
		r.reported, r.repairable, r.expires = true, false, n.now
	}
	report := errorReport{lost: []lostRoute{lost}, to: precursors{several: true}}
	if !r.inTransit() && n.nets.rangeOf(dst).Bits() == 0 {
		report.lost = append(report.lost, lostRoute{dst: boundKey(src)}) // it may have come by its source's own route
	}
	n.out.routeError(&report)
}

// onError handles a RERR (RFC 3561 §6.11, case iii). It counts only from the next hop,
// and never lowers a number as the RFC would let it: that can make a loop.
//
// One at the route's own number may be about the route before, so it only raises a doubt. ns-3
// sends no other kind, but sends it for each packet, and a second counts as a break of this node's own.
func (n *Node) onError(m *message, from *neighbour) {
	report := errorReport{noDelete: m.noDelete}
	for _, lost := range m.lost {
		r := n.routes.reported(lost)
		switch {
		case r == nil || r.via != from || lost.dst == from.Addr:
		case m.noDelete:
			n.reoptimisers.worsened(r)
			report.add(r)
		case lost.seq == 0 || lost.seq.after(r.seq) || lost.seq == r.seq && r.denied:
			n.routes.invalidate(r)
			r.seq = r.seq.atLeast(lost.seq)
			report.add(r)
		case lost.seq == r.seq:
			r.denied = true
		}
	}
	n.out.routeError(&report)
}

// reportStale tells a neighbour that still sends along a route which this node has lost. The wider or
// shared route r would otherwise carry those packets, perhaps back to it.
func (n *Node) reportStale(r *route, src, dst netip.Addr) {
	report := errorReport{to: precursors{several: true}}
	if old := n.routes.networkOf(src, dst, false); n.routes.justLost(old) {
		report.lost = append(report.lost, lostRoute{old.dst, old.seq})
	}
	if n.site != nil && r == n.routes.defaults.shared() && (n.afterReboot() || n.routes.justLost(n.routes.entries[boundKey(src)])) && n.now >= r.nextStaleReport {
		r.nextStaleReport = n.now + transitGrace // a source that shares the route takes no notice, and must not use up the rate limit
		report.lost = append(report.lost, lostRoute{dst: boundKey(src)})
	}
	n.out.routeError(&report)
}
