package aodv

import (
	"net/netip"
	"slices"
)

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

// sendError drops what the rate limit forbids: a packet that finds no route brings another.
func (n *Node) sendError(e *errorReport) {
	for lost := range slices.Chunk(e.lost, lostPerError) {
		if !n.errorLimit.allow(n.now) {
			return
		}
		m := message{kind: kindError, lost: lost, noDelete: e.noDelete}
		if e.to.several {
			n.broadcast(&m, 1)
		} else {
			n.send(&m, e.to.one, 1)
		}
	}
}

// breakLink withdraws every route through a neighbour (RFC 3561 §6.11, case i).
func (n *Node) breakLink(nb *neighbour) {
	var report errorReport
	inUse := false
	for len(nb.routes) > 0 {
		r := nb.routes[len(nb.routes)-1]
		inUse = inUse || n.inUse(r)
		n.invalidate(r)
		if r.repairable = n.worthRepair(r) && !n.tooBusyToRepair(nb); !r.repairable {
			report.add(r)
		}
		if !r.knowsPath() || r.hops == 1 {
			r.relays = append(r.relays[:0], nb.Addr) // the one node of the old path that is known
		}
	}
	if inUse {
		n.stats.Breaks++
	}
	n.sendError(&report)
}

// reportNoRoute answers a packet that this node cannot relay (RFC 3561 §6.11, case ii).
// r is the invalid entry, or nil.
func (n *Node) reportNoRoute(src, dst netip.Addr, r *route) {
	lost := lostRoute{dst: dst}
	if r != nil {
		lost.dst = r.dst
		// If packets still come, the sender may hold a higher number than this node, from
		// before a restart. It takes a report with no number as a break of its own.
		if !r.reported && !n.onProbation() {
			lost.seq = r.seq
		}
		r.reported, r.repairable, r.expires = true, false, n.now
	}
	report := errorReport{lost: []lostRoute{lost}, to: precursors{several: true}}
	if !n.inTransit(r) && n.rangeOf(dst).Bits() == 0 {
		report.lost = append(report.lost, lostRoute{dst: boundKey(src)}) // it may have come by its source's own route
	}
	n.sendError(&report)
}

// reported returns the valid route that an entry of a route error is about, or nil. A node that
// knows of no route names the packet's own address, and gives no number.
func (n *Node) reported(lost lostRoute) *route {
	r := n.active(lost.dst)
	if source, bound := boundSource(lost.dst); r == nil && lost.seq == 0 && bound {
		r = n.boundFor(source)
	} else if r == nil && lost.seq == 0 {
		r = n.networkOf(netip.Addr{}, lost.dst, true)
	}
	if !r.valid() {
		return nil
	}
	return r
}

// onError handles a RERR (RFC 3561 §6.11, case iii). It counts only from the next hop,
// and never lowers a number as the RFC would let it: that can make a loop.
//
// One at the route's own number may be about the route before, so it only raises a doubt. ns-3
// sends no other kind, but sends it for each packet, and a second counts as a break of this node's own.
func (n *Node) onError(m *message, from *neighbour) {
	report := errorReport{noDelete: m.noDelete}
	for _, lost := range m.lost {
		r := n.reported(lost)
		switch {
		case r == nil || r.via != from || lost.dst == from.Addr:
		case m.noDelete:
			n.alarmed(r)
			report.add(r)
		case lost.seq == 0 || lost.seq.after(r.seq) || lost.seq == r.seq && r.denied:
			n.invalidate(r)
			r.seq = r.seq.atLeast(lost.seq)
			report.add(r)
		case lost.seq == r.seq:
			r.denied = true
		}
	}
	n.sendError(&report)
}
