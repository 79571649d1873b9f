package aodv

import (
	"net/netip"
	"slices"
)

// A Repair is what a relay does when it loses the next hop of a route in use.
type Repair string

const (
	// RepairNone tells the source, which searches again.
	RepairNone Repair = "none"
	// RepairLocal searches for the destination from the relay (RFC 3561 §6.12).
	RepairLocal Repair = "local"
	// RepairNextHop looks two hops round for the lost node, which lengthens the path each time.
	RepairNextHop Repair = "next-hop"
	// RepairAHR looks two hops round for the lost node or the one after it (Hsu and Feng §3.3).
	RepairAHR Repair = "ahr"
)

// rejoins reports whether the repair looks for the old path, which must then be recorded.
func (r Repair) rejoins() bool { return r == RepairNextHop || r == RepairAHR }

// rejoinTTL reaches a node of the old path through one of its neighbours.
const rejoinTTL = 2

// worthRepair reports whether a route that has just broken is kept from the neighbours
// for now. The repair itself waits for the next packet, which may never come.
func (n *Node) worthRepair(r *route) bool {
	switch {
	case n.now >= r.relayedUntil, r.bound != nil: // only its source may ask a gateway for a binding
		return false
	case n.cfg.Repair == RepairLocal:
		return r.hops <= n.cfg.maxRepairTTL()
	default:
		return n.cfg.Repair != RepairNone
	}
}

// mayRepair reports whether a packet from src starts a repair. A local one floods as far as the
// destination, so a relay in the first half of the path leaves that to the source.
func (n *Node) mayRepair(r *route, src netip.Addr) bool {
	if r == nil || !r.repairable || n.now >= r.relayedUntil+relayGrace {
		return false
	}
	back := n.towards(src)
	return n.cfg.Repair != RepairLocal || back == nil || r.hops <= back.hops
}

// repair starts on a route for which a packet from src has come.
func (n *Node) repair(r *route, src netip.Addr) *search {
	n.stats.Repairs++
	s := &search{dst: r.dst, goal: toRepair, oldHops: r.hops, avoidBusy: n.cfg.Thin > 0 && !n.cfg.AvoidBusy}
	if n.cfg.Repair.rejoins() {
		sought := 2
		if n.cfg.Repair == RepairNextHop {
			sought = 1
		}
		s.ttl, s.rejoin = rejoinTTL, slices.Clone(r.relays[:min(len(r.relays), sought)])
		return n.startSearch(s, 0)
	}
	s.ttl = r.hops
	if back := n.towards(src); back != nil {
		s.ttl = max(s.ttl, back.hops/2)
	}
	s.ttl += localAddTTL
	return n.startSearch(s, 0)
}

// rejoin carries a repair's request on along the old path, if it has reached it. Splicing
// the path here at its old number could make a loop; the destination's answer cannot.
func (n *Node) rejoin(m *message) bool {
	if m.purpose != forRejoin && !slices.Contains(m.rejoin, n.self()) {
		return false
	}
	r := n.active(m.dst)
	if r == nil || m.metric == 0 || r.via.Addr == m.orig || slices.Contains(m.trail, r.via.Addr) {
		return false
	}
	m.purpose, m.rejoin = forRejoin, m.rejoin[:0]
	n.send(m, r.via, 1)
	return true
}

// repaired tells the nodes upstream what they need to know of a repair that has worked.
func (n *Node) repaired(s *search, r *route) {
	if r.metric == 0 {
		if r.hops > s.oldHops {
			report := errorReport{noDelete: true}
			report.add(r)
			n.sendError(&report)
		}
		return
	}
	// The sources get the new path as a reply, and lay the return direction along it.
	var told []netip.Addr
	for _, p := range s.held {
		back := n.active(p.Source())
		if back == nil || back.via == r.via || slices.Contains(told, back.dst) {
			continue
		}
		told = append(told, back.dst)
		m := message{kind: kindReply, purpose: forRejoin, metric: r.metric, orig: back.dst}
		n.advertise(&m, r, false)
		m.secondhand = false // the destination has only just issued the number
		n.sendReply(&m, r, back.via)
	}
}

func (n *Node) repairFailed(s *search) {
	n.stats.RepairsFailed++
	if r := n.routes.entries[s.dst]; r != nil {
		r.repairable = false
		var report errorReport
		report.add(r)
		n.sendError(&report)
	}
}
