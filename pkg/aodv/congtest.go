package aodv

import (
	"math"
	"net/netip"
	"slices"

	"mcrd/internal/metric"
)

// mostTestBackoff is how many times the interval doubles between tests that must flood.
const mostTestBackoff = 3

// A detour is a source's note that its route avoids a shorter path, or may (Hsu and Feng §3.2).
type detour struct {
	shorter []netip.Addr // from the first hop to the destination; empty if none is known
	before  metric.Cost  // of the source as a relay, before the flow began
	floods  int
	timer   timer
}

// noteShorter starts the tests. A reply that names no shorter path leaves an earlier note
// standing, since a repair knows of no other. If there is no note but the channel was busy,
// or the route used to be shorter, a shorter path may still exist: copies of a request are
// lost just where it is busiest.
func (n *Node) noteShorter(r *route, shorter []netip.Addr, wasShorter bool) {
	if n.cfg.CongTestInterval == 0 || len(shorter) == 0 && (r.detour != nil || r.cost == 0 && !wasShorter || n.metrics.own.ReturnLimit == nil) {
		return
	}
	if r.detour == nil {
		r.detour = &detour{before: n.extend(r.metric, 0, r.via, false), timer: timer{fire: func() { n.testShorter(r) }}}
	}
	r.detour.shorter = slices.Clone(shorter)
	n.timers.set(&r.detour.timer, n.now+n.cfg.CongTestInterval)
}

func (n *Node) forgetDetour(r *route) {
	if r.detour != nil {
		n.timers.stop(&r.detour.timer)
		r.detour = nil
	}
}

// testShorter sends a CONG_TEST: a request that goes on for as long as its path costs no more
// than the detour. If it arrives, the destination's answer moves the route.
// It follows the shorter path if one is known, and otherwise floods one hop less than the route.
func (n *Node) testShorter(r *route) {
	d := r.detour
	var first *neighbour
	if len(d.shorter) > 0 && len(d.shorter) < r.hops {
		first = n.neighbourAt(d.shorter[0])
	}
	wait := n.cfg.CongTestInterval
	if first == nil {
		d.floods = min(d.floods+1, mostTestBackoff)
		wait <<= d.floods
	}
	if first == nil && (r.hops < 3 || n.metrics.own.ReturnLimit == nil) {
		n.forgetDetour(r)
		return
	}
	n.timers.set(&d.timer, n.now+wait)
	if n.now >= r.sentUntil || !n.requestLimit.allow(n.now) {
		return
	}
	n.stats.CongTests++
	m := n.newRequest(r.address())
	m.limit = max(n.testLimit(r), math.SmallestNonzeroFloat32) // none would mean no test
	if first == nil {
		n.flood(&m, r.hops-1)
		return
	}
	m.purpose, m.ahead = forTest, d.shorter[1:]
	n.send(&m, first, 1)
}

// testLimit is what the shorter path may cost.
func (n *Node) testLimit(r *route) metric.Cost {
	if limit := n.metrics.own.ReturnLimit; limit != nil && r.detour != nil {
		return limit(r.cost, n.extend(r.metric, 0, r.via, false)-r.detour.before)
	}
	return r.cost * metric.Cost(1-n.cfg.Margin)
}

func (n *Node) relayTest(m *message, from *neighbour) {
	if len(m.ahead) == 0 || !n.inMesh(m.ahead[0]) {
		return
	}
	// A destination forwards no request, so this node may never have heard it.
	next := &neighbour{Hop: Hop{m.ahead[0], from.Interface}}
	if known := n.neighbourAt(next.Addr); known != nil {
		next = known
	}
	m.ahead = slices.Delete(m.ahead, 0, 1)
	n.send(m, next, 1)
}
