package aodv

import (
	"cmp"
	"net/netip"
)

// A goal is what a search is for.
type goal uint8

const (
	toFind    goal = iota // a route for this node's own packets
	toRepair              // the rest of a route that others use
	toImprove             // a better route than the one in use
)

// A search is a route discovery that this node has started (RFC 3561 §6.3).
type search struct {
	dst      netip.Addr
	sought   netip.Addr // what its requests ask for: an address in the network, if dst stands for one
	goal     goal
	held     []Packet
	deadline Time
	timer    timer

	avoidBusy    bool
	firstContact bool // the distance is not known
	ttl          int
	lastRing     int  // the widest TTL short of the whole mesh
	sent         Time // when the last request went
	waiting      bool // a request is out
	fullTTLs     int  // requests sent at the full TTL

	rejoin  []netip.Addr // for AHR
	oldHops int          // of the route that was lost
}

func (n *Node) startSearch(s *search, delay Time) *search {
	s.deadline, s.ttl = n.now+max(longestSearch, 4*n.cfg.netTraversalTime()), min(s.ttl, n.cfg.NetDiameter)
	s.sought = cmp.Or(s.sought, s.dst)
	s.timer.fire = func() { n.pursue(s) }
	n.searches[s.dst] = s
	if delay > 0 {
		n.timers.set(&s.timer, n.now+delay)
	} else {
		n.pursue(s)
	}
	return s
}

// discover looks for an address. old is the invalid entry under its destination, or nil.
func (n *Node) discover(dst, sought netip.Addr, old *route) *search {
	n.stats.Searches++
	s := &search{dst: dst, sought: sought, goal: toFind, ttl: n.firstTTL(old), lastRing: n.cfg.TTLThreshold, avoidBusy: n.cfg.AvoidBusy || n.cfg.Thin > 0}
	if s.firstContact = old == nil || old.hops == 0; !s.firstContact {
		s.oldHops = old.hops
		// A request is lost more often than a destination goes far, and a ring is soon tried again.
		s.lastRing = max(s.lastRing, s.ttl+ringRetries*n.cfg.TTLIncrement)
	}
	if n.reopen(sought) {
		s.ttl = max(s.ttl, n.cfg.widestRing())
	}
	return n.startSearch(s, n.turnToSearch(s))
}

// firstTTL starts the expanding ring (RFC 3561 §6.4). A metric's search starts wide,
// since the smallest ring that holds the destination holds no detour.
func (n *Node) firstTTL(old *route) int {
	known := old != nil && old.hops > 0
	switch plain := n.metrics.own.Costless; {
	case plain && known:
		return old.hops + n.cfg.TTLIncrement
	case plain:
		return n.cfg.TTLStart
	case known:
		return old.hops + n.cfg.Detour
	default:
		return max(n.cfg.TTLThreshold+1, n.cfg.TTLStart+n.cfg.Detour)
	}
}

// reconsider searches for a destination after a delay, while its route stays in use.
func (n *Node) reconsider(r *route, ttl int, delay Time) {
	if n.searches[r.dst] == nil && len(n.searches)-len(n.backlog.searches) < n.cfg.MaxHeld {
		n.stats.Searches++
		n.startSearch(&search{dst: r.dst, sought: r.address(), goal: toImprove, ttl: ttl}, delay)
	}
}

// examine gives the metric its say once this node sends along a route that came by chance.
func (n *Node) examine(r *route) {
	if r.examined || n.metrics.own.Costless {
		return
	}
	if byChance := r.reason == reasonReverse || r.reason == reasonHeard; byChance && (r.hops > 1 || n.metrics.own.WeighsLinks) {
		r.examined = true
		n.reconsider(r, n.firstTTL(r), n.returnWait(r))
	}
}

// returnWait is the time that a source which has just found this node is given to lay the return
// direction. Its first packets overtake a reply that has to be retransmitted.
func (n *Node) returnWait(r *route) Time {
	if f := n.floods.entries[floodKey{r.dst, n.self()}]; n.cfg.ETX && f != nil && n.now < f.expires {
		return Time(n.cfg.ProbeTries) * n.cfg.ackWait()
	}
	return 0
}

// pursue sends a search's next request, or ends it.
func (n *Node) pursue(s *search) {
	if s.waiting && !n.widen(s) || n.now >= s.deadline {
		n.fail(s)
		return
	}
	if s.waiting = false; !n.mustWait(s) {
		n.request(s)
	}
}

// request broadcasts a search's request, and waits for the reply.
func (n *Node) request(s *search) {
	m := n.newRequest(s.sought)
	if m.rejoin = s.rejoin; s.goal == toRepair {
		m.binding = binding{} // it mends the shared route
	}
	m.destinationOnly = m.destinationOnly || s.goal == toImprove
	m.avoidBusy = s.avoidBusy
	if s.goal == toImprove && n.cfg.WatchInterval > 0 {
		m.purpose = forBetter // data flows meanwhile, so the answer can wait for the best copy
	}
	m.lastTry = n.cfg.Retransmit && s.goal == toFind && s.ttl == n.cfg.NetDiameter && s.fullTTLs > 0
	n.flood(&m, s.ttl)
	s.sent, s.waiting = n.now, true

	wait := n.cfg.ringTraversalTime(s.ttl)
	switch {
	case s.rejoin != nil:
		wait = n.ringWait(s.oldHops) // it goes on to the destination
	case s.ttl == n.cfg.NetDiameter && !s.avoidBusy:
		wait = n.retryWait(s)
		s.fullTTLs++
	case s.goal == toFind:
		wait = n.ringWait(s.ttl)
	}
	n.timers.set(&s.timer, n.now+wait)
}

// retryWait is the time that a request at the full TTL is given. It doubles at each try (RFC 3561 §6.3),
// but with a RetryInterval not for a destination that has been reached before: that may be back at any moment.
func (n *Node) retryWait(s *search) Time {
	if n.cfg.RetryInterval > 0 && s.oldHops > 0 {
		return n.cfg.RetryInterval
	}
	return cmp.Or(n.cfg.RetryInterval, n.cfg.netTraversalTime()) << s.fullTTLs
}

// ringWait is RING_TRAVERSAL_TIME at the pace that searches have lately shown. At the RFC's
// cautious one, a node six hops away is found after 1.2 s. A late reply is still taken.
func (n *Node) ringWait(ttl int) Time {
	pace := min(max(3*n.hopTime, n.cfg.NodeTraversalTime/4), n.cfg.NodeTraversalTime)
	return 2 * pace * Time(ttl+timeoutBuffer)
}

// widestRing is the greatest TTL of a request that is not meant for the whole mesh.
func (c *Config) widestRing() int { return max(c.NetDiameter/2, 1) }

// seeksEverywhere reports whether a request that has arrived with a TTL set out with a greater one.
func (n *Node) seeksEverywhere(m *message, ttl int) bool {
	return ttl+max(m.hops, len(m.trail)) > n.cfg.widestRing()
}

// widen moves on to the next ring, and reports whether there is another try.
func (n *Node) widen(s *search) bool {
	if s.goal == toRepair || s.fullTTLs >= n.cfg.RequestRetries {
		return false
	}
	if s.ttl == n.cfg.NetDiameter {
		s.avoidBusy = false // no quiet path exists, so take any
	}
	s.avoidBusy = s.avoidBusy && n.cfg.AvoidBusy // a thinned flood may have missed the only way
	s.ttl += n.cfg.TTLIncrement
	if s.ttl > min(s.lastRing, n.cfg.NetDiameter) {
		s.ttl = n.cfg.NetDiameter
	}
	return true
}

func (n *Node) newRequest(dst netip.Addr) message {
	m := message{
		kind: kindRequest, id: n.requests.next(), dst: dst, orig: n.self(), origSeq: n.freshSeq(),
		metric:          n.metrics.recorded,
		destinationOnly: n.cfg.DestinationOnly || n.metrics.recorded != 0 || n.onProbation(),
	}
	n.nameLossy(&m)
	m.gratuitous = n.cfg.GratuitousReplies && !m.destinationOnly
	m.scope, m.dstSeq, m.origin = n.rangeOf(dst), n.knownSeq(dst), n.knownOrigin(dst)
	if n.active(dst) != nil {
		m.dstSeq = m.dstSeq.next() // nothing less would replace the route
	}
	if n.binds(dst) {
		m.binding = n.requestBinding()
	}
	return m
}

// answered handles a reply to this node that has just made r.
func (n *Node) answered(r *route, m *message) {
	s := n.searches[r.dst]
	repairing := s != nil && s.goal == toRepair
	if r.isDefault() && n.site != nil && !repairing {
		if n.defaultAnswered(r); r != n.ownDefault() {
			return
		}
	}
	if m.metric != 0 && m.purpose != forReturn && !repairing {
		n.layReturn(r)
		n.noteShorter(r, m.shorter, s != nil && s.oldHops > 0 && s.oldHops < r.hops)
		n.scheduleRecheck(r)
	}
	if s == nil {
		return
	}
	if s.waiting {
		n.hopTime += ((n.now-s.sent)/Time(2*r.hops) - n.hopTime) / 4
	}
	if s.goal == toImprove {
		n.endSearch(s)
	}
	n.release(r)
	// A costly path near the edge of the ring may have a detour just outside it.
	if !repairing && r.cost > 0 && !n.metrics.own.OneRing && s.ttl < min(r.hops+n.cfg.Detour/2, n.cfg.NetDiameter) {
		n.reconsider(r, r.hops+n.cfg.Detour, 0)
	}
	if s.firstContact && n.congested(r) && !r.lossy() {
		n.doubt(r, s.ttl)
	}
}

// doubt repeats a search that found only a congested path, unless a second reply comes
// first. One lost broadcast is enough to hide a detour.
func (n *Node) doubt(r *route, ttl int) {
	if n.searches[r.dst] == nil {
		n.stats.Searches++
		n.startSearch(&search{dst: r.dst, sought: r.address(), goal: toImprove, ttl: ttl}, 2*n.cfg.ReplyWait)
	}
}

func (n *Node) fail(s *search) {
	if s.goal != toRepair {
		n.stats.SearchesFailed++
		if r := n.routes.entries[s.dst]; r != nil && !r.valid() {
			r.network = netip.Prefix{} // its addresses may yet be found one by one
		}
		n.abandon(s, Unreachable)
		return
	}
	n.abandon(s, NoRoute)
	n.repairFailed(s)
}

func (n *Node) abandon(s *search, why Loss) {
	n.endSearch(s)
	for _, p := range s.held {
		if n.speaksFor(p.Source()) {
			n.discard(p, why)
		} else {
			n.discard(p, NoRoute)
		}
	}
}

func (n *Node) endSearch(s *search) {
	n.timers.stop(&s.timer)
	delete(n.searches, s.dst)
	n.backlog.remove(s)
	n.held -= len(s.held)
}
