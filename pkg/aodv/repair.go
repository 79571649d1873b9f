package aodv

import "net/netip"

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

// A repairPolicy decides which broken routes a relay mends, and by what search.
type repairPolicy interface {
	// covers reports whether a route of some length may be repaired.
	covers(hops int) bool
	// plan returns the TTL of the search, and the nodes of the old path that it looks for, if any.
	// hopsBack is the distance to the source, or 0 if unknown. A TTL of 0 leaves the break to the source.
	plan(r *route, hopsBack int) (ttl int, rejoin []netip.Addr)
}

func newRepairPolicy(cfg *Config) repairPolicy {
	switch cfg.Repair {
	case RepairLocal:
		return localRepair{cfg.maxRepairTTL()}
	case RepairNextHop:
		return rejoinRepair{sought: 1}
	case RepairAHR:
		return rejoinRepair{sought: 2}
	default:
		return noRepair{}
	}
}

type noRepair struct{}

func (noRepair) covers(int) bool { return false }

func (noRepair) plan(*route, int) (int, []netip.Addr) { return 0, nil }

// localRepair is RFC 3561 §6.12. It floods as far as the destination, so a relay in the first
// half of the path leaves that to the source.
type localRepair struct{ maxTTL int }

func (p localRepair) covers(hops int) bool { return hops <= p.maxTTL }

func (localRepair) plan(r *route, hopsBack int) (int, []netip.Addr) {
	if hopsBack > 0 && r.hops > hopsBack {
		return 0, nil
	}
	return max(r.hops, hopsBack/2) + localAddTTL, nil
}

// worthRepair reports whether a route that has just lost its next hop is kept from the neighbours
// for now. The repair itself waits for the next packet, which may never come.
func (n *Node) worthRepair(r *route, lost *neighbour) bool {
	// Only its source may ask a gateway for a binding.
	return n.now < r.relayedUntil && r.bound == nil && n.repair.covers(r.hops) && n.admission.repairs(lost.Interface)
}

// repairOrReport takes a packet that this node cannot relay. r is the invalid entry, or nil.
func (n *Node) repairOrReport(p Packet, r *route) {
	var ttl int
	var rejoin []netip.Addr
	if r != nil && r.repairable && n.now < r.relayedUntil+relayGrace {
		hopsBack := 0
		if back := n.routes.towards(p.Source()); back != nil {
			hopsBack = back.hops
		}
		ttl, rejoin = n.repair.plan(r, hopsBack)
	}
	switch {
	case ttl == 0:
		n.reportNoRoute(p.Source(), p.Destination(), r)
		n.discovery.discard(p, NoRoute)
	case !n.discovery.roomToHold(nil):
		n.discovery.discard(p, Overflow)
	default:
		n.stats.Repairs++
		s := &search{dst: r.dst, goal: toRepair, ttl: ttl, rejoin: rejoin, oldHops: r.hops}
		s.thin = n.cfg.Thin > 0 && !n.cfg.AvoidBusy // a request that may be thinned may be refused as well
		s.repaired = func(found *route) { n.repaired(s, found) }
		n.discovery.hold(n.discovery.start(s, 0), p)
	}
}

// repaired tells the nodes upstream how a repair has ended. r is nil if it has failed.
func (n *Node) repaired(s *search, r *route) {
	var report errorReport
	switch {
	case r == nil:
		n.stats.RepairsFailed++
		if old := n.routes.entries[s.dst]; old != nil {
			old.repairable = false
			report.add(old)
		}
	case r.metric != 0:
		n.tellSources(r, s.held)
	case r.hops > s.oldHops:
		report.noDelete = true
		report.add(r)
	}
	n.out.routeError(&report)
}
