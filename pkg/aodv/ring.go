package aodv

// A searchPolicy decides how far a node's searches reach, and when a route calls for one more.
// A TTL of 0 stands for no search.
type searchPolicy interface {
	// firstTTL is given the length of the route that was lost, or 0.
	firstTTL(oldHops int) int
	// afterReply is asked about the route that a search has found.
	afterReply(s *search, r *route) (ttl int, delay Time)
	// afterChance is asked about a route in use that no search has found.
	afterChance(r *route) (ttl int, delay Time)
}

func newSearchPolicy(e *env, costs *pathCosts, floods *flooder) searchPolicy {
	if e.metrics.own.Costless {
		return expandingRing{e.cfg.TTLStart, e.cfg.TTLIncrement}
	}
	return detourSearch{e, costs, floods}
}

// expandingRing is RFC 3561 §6.4. Any route will do.
type expandingRing struct{ start, increment int }

func (p expandingRing) firstTTL(oldHops int) int {
	if oldHops > 0 {
		return oldHops + p.increment
	}
	return p.start
}

func (expandingRing) afterReply(*search, *route) (int, Time) { return 0, 0 }

func (expandingRing) afterChance(*route) (int, Time) { return 0, 0 }

// detourSearch is a metric's. It starts wide, since the smallest ring that holds the destination holds no detour.
type detourSearch struct {
	*env
	costs  *pathCosts
	floods *flooder
}

func (p detourSearch) firstTTL(oldHops int) int {
	if oldHops > 0 {
		return oldHops + p.cfg.Detour
	}
	return max(p.cfg.TTLThreshold+1, p.cfg.TTLStart+p.cfg.Detour)
}

func (p detourSearch) afterReply(s *search, r *route) (ttl int, delay Time) {
	switch {
	case s.goal != toRepair && r.cost > 0 && !p.metrics.own.OneRing && s.ttl < min(r.hops+p.cfg.Detour/2, p.cfg.NetDiameter):
		return r.hops + p.cfg.Detour, 0 // a costly path near the edge of the ring may have a detour just outside it
	case s.firstContact && p.costs.congested(r) && !r.lossy():
		return s.ttl, 2 * p.cfg.ReplyWait // one lost broadcast is enough to hide a detour, but a second reply may yet come
	}
	return 0, 0
}

func (p detourSearch) afterChance(r *route) (ttl int, delay Time) {
	if r.hops == 1 && !p.metrics.own.WeighsLinks {
		return 0, 0
	}
	// A source that has just found this node is given time to lay the return direction.
	// Its first packets overtake a reply that has to be retransmitted.
	if p.cfg.ETX && p.floods.current(r.dst, p.self()) != nil {
		delay = Time(p.cfg.ProbeTries) * p.cfg.ackWait()
	}
	return p.firstTTL(r.hops), delay
}
