package aodv

import (
	"math"
	"net/netip"
	"slices"

	"mcrd/internal/metric"
)

// mostTestBackoff is how many times the interval doubles between tests that must flood.
const mostTestBackoff = 3

// congTest is the reoptimiser that returns a flow from a detour once the shorter path is clear (Hsu and Feng §3.2).
type congTest struct {
	*env
	neighbours *neighbourTable
	costs      *pathCosts
	out        *sender
	floods     *flooder
	discovery  *discovery
}

func (congTest) used(*route, bool) {}
func (congTest) worsened(*route)   {}

// A detour is a source's note that its route avoids a shorter path, or may.
type detour struct {
	shorter []netip.Addr // from the first hop to the destination; empty if none is known
	before  metric.Cost  // of the source as a relay, before the flow began
	floods  int
	timer   timer
}

// chosen starts the tests. A reply that names no shorter path leaves an earlier note
// standing, since a repair knows of no other. If there is no note but the channel was busy,
// or the route used to be shorter, a shorter path may still exist: copies of a request are
// lost just where it is busiest.
func (c congTest) chosen(r *route, shorter []netip.Addr, wasShorter bool) {
	if len(shorter) == 0 && (r.detour != nil || r.cost == 0 && !wasShorter || c.metrics.own.ReturnLimit == nil) {
		return
	}
	if r.detour == nil {
		r.detour = &detour{before: c.costs.extend(r.metric, 0, r.via, false), timer: timer{fire: func() { c.test(r) }}}
	}
	r.detour.shorter = slices.Clone(shorter)
	c.timers.set(&r.detour.timer, c.now+c.cfg.CongTestInterval)
}

func (c congTest) forget(r *route) {
	if r.detour != nil {
		c.timers.stop(&r.detour.timer)
		r.detour = nil
	}
}

// test sends a CONG_TEST: a request that goes on for as long as its path costs no more
// than the detour. If it arrives, the destination's answer moves the route.
// It follows the shorter path if one is known, and otherwise floods one hop less than the route.
func (c congTest) test(r *route) {
	d := r.detour
	var first *neighbour
	if len(d.shorter) > 0 && len(d.shorter) < r.hops {
		first = c.neighbours.at(d.shorter[0])
	}
	wait := c.cfg.CongTestInterval
	if first == nil {
		d.floods = min(d.floods+1, mostTestBackoff)
		wait <<= d.floods
	}
	if first == nil && (r.hops < 3 || c.metrics.own.ReturnLimit == nil) {
		c.forget(r)
		return
	}
	c.timers.set(&d.timer, c.now+wait)
	if c.now >= r.sentUntil || !c.discovery.limit.allow(c.now) {
		return
	}
	c.stats.CongTests++
	m := c.discovery.newRequest(r.address())
	m.limit = max(c.costs.returnLimit(r), math.SmallestNonzeroFloat32) // none would mean no test
	if first == nil {
		c.floods.originate(&m, r.hops-1)
		return
	}
	m.purpose, m.ahead = forTest, d.shorter[1:]
	c.out.send(&m, first, 1)
}

func (n *Node) relayTest(m *message, from *neighbour) {
	if len(m.ahead) == 0 || !n.inMesh(m.ahead[0]) {
		return
	}
	// A destination forwards no request, so this node may never have heard it.
	next := &neighbour{Hop: Hop{m.ahead[0], from.Interface}}
	if known := n.neighbours.at(next.Addr); known != nil {
		next = known
	}
	m.ahead = slices.Delete(m.ahead, 0, 1)
	n.out.send(m, next, 1)
}
