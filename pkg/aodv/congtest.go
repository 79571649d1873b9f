package aodv

import (
	"math"
	"net/netip"
	"slices"

	"mcrd/internal/metric"
)

// A detour is a source's note that its route avoids a shorter path (Hsu and Feng §3.2).
type detour struct {
	shorter []netip.Addr // from the first hop to the destination
	timer   timer
}

// noteShorter starts testing the shorter path that a reply names. A reply that names
// none leaves an earlier note standing, since a repair knows of no other path.
func (n *Node) noteShorter(r *route, shorter []netip.Addr) {
	if n.cfg.CongTestInterval == 0 || len(shorter) == 0 {
		return
	}
	if r.detour == nil {
		r.detour = &detour{timer: timer{fire: func() { n.testShorter(r) }}}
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

// testShorter sends a CONG_TEST: a request that follows the shorter path for as long as
// no relay costs more than its share of the detour (eq. 10). If it arrives, the
// destination's answer moves the route.
func (n *Node) testShorter(r *route) {
	path := r.detour.shorter
	first := n.neighbourAt(path[0])
	if first == nil || len(path) >= r.hops {
		n.forgetDetour(r)
		return
	}
	n.timers.set(&r.detour.timer, n.now+n.cfg.CongTestInterval)
	if n.now >= r.sentUntil || !n.requestLimit.allow(n.now) {
		return
	}
	n.stats.CongTests++
	m := n.newRequest(r.dst)
	m.purpose, m.ahead = forTest, path[1:]
	// Without the margin, a detour that was found idle could never be matched.
	m.limit = (r.cost + metric.Cost(math.Log1p(n.cfg.Margin))) / metric.Cost(max(len(path)-1, 1))
	n.send(&m, first, 1)
}

func (n *Node) relayTest(m *message, from *neighbour) {
	if len(m.ahead) == 0 || n.extend(m.metric, 0, from, false) > m.limit {
		return
	}
	if next := n.neighbourAt(m.ahead[0]); next != nil {
		m.ahead = slices.Delete(m.ahead, 0, 1)
		n.send(m, next, 1)
	}
}
