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

	avoidBusy    bool // busy relays may refuse its requests
	thin         bool // relays may thin its next request
	firstContact bool // the distance is not known
	ttl          int
	lastRing     int  // the widest TTL short of the whole mesh
	sent         Time // when the last request went
	waiting      bool // a request is out
	fullTTLs     int  // requests sent at the full TTL

	rejoin   []netip.Addr // for AHR
	oldHops  int          // of the route that was lost
	repaired func(*route) // is given a repair's route, or nil if it has failed
}

// A discovery runs a node's searches, and holds the packets that wait for them.
type discovery struct {
	*env
	nets       *networks
	routes     *routeTable
	neighbours *neighbourTable
	floods     *flooder
	policy     searchPolicy
	route      func(Time, Packet)
	bindingFor func(netip.Addr) binding

	searches map[netip.Addr]*search
	backlog  backlog
	lead     leadSearch
	limit    limiter // of the node's own requests
	held     int
	hopTime  Time // the mean time of one hop of recent searches
}

func newDiscovery(e *env, nets *networks, routes *routeTable, neighbours *neighbourTable, floods *flooder) *discovery {
	d := &discovery{
		env: e, nets: nets, routes: routes, neighbours: neighbours, floods: floods,
		searches: map[netip.Addr]*search{}, limit: newLimiter(e.cfg.RequestRateLimit),
	}
	d.backlog.timer.fire = d.serveBacklog
	return d
}

func (d *discovery) start(s *search, delay Time) *search {
	s.deadline, s.ttl = d.now+max(longestSearch, 4*d.cfg.netTraversalTime()), min(s.ttl, d.cfg.NetDiameter)
	s.sought = cmp.Or(s.sought, s.dst)
	s.timer.fire = func() { d.pursue(s) }
	d.searches[s.dst] = s
	if delay > 0 {
		d.timers.set(&s.timer, d.now+delay)
	} else {
		d.pursue(s)
	}
	return s
}

// find looks for an address. old is the invalid entry under its destination, or nil.
// A wide search starts from the widest ring.
func (d *discovery) find(dst, sought netip.Addr, old *route, wide bool) *search {
	d.stats.Searches++
	s := &search{dst: dst, sought: sought, goal: toFind, lastRing: d.cfg.TTLThreshold, avoidBusy: d.cfg.AvoidBusy, thin: d.cfg.Thin > 0}
	if old != nil {
		s.oldHops = old.hops
	}
	if s.ttl, s.firstContact = d.policy.firstTTL(s.oldHops), s.oldHops == 0; !s.firstContact {
		// A request is lost more often than a destination goes far, and a ring is soon tried again.
		s.lastRing = max(s.lastRing, s.ttl+ringRetries*d.cfg.TTLIncrement)
	}
	if wide {
		s.ttl = max(s.ttl, d.cfg.widestRing())
	}
	return d.start(s, d.turnToSearch(s))
}

// improve searches for a destination after a delay, while its route stays in use.
// It returns nil if a search is under way, or there are too many.
func (d *discovery) improve(r *route, ttl int, delay Time) *search {
	if d.searches[r.dst] != nil || len(d.searches)-len(d.backlog.searches) >= d.cfg.MaxHeld {
		return nil
	}
	d.stats.Searches++
	return d.start(&search{dst: r.dst, sought: r.address(), goal: toImprove, ttl: ttl}, delay)
}

// examine gives the policy its say, once, when this node sends along a route that came by chance.
func (d *discovery) examine(r *route) {
	if r.examined || !r.reason.inPassing() {
		return
	}
	if ttl, delay := d.policy.afterChance(r); ttl > 0 {
		r.examined = true
		d.improve(r, ttl, delay)
	}
}

// pursue sends a search's next request, or ends it.
func (d *discovery) pursue(s *search) {
	if s.waiting && !d.widen(s) || d.now >= s.deadline {
		d.fail(s)
		return
	}
	if s.waiting = false; !d.mustWait(s) {
		d.request(s)
	}
}

// request broadcasts a search's request, and waits for the reply.
func (d *discovery) request(s *search) {
	m := d.newRequest(s.sought)
	if m.rejoin = s.rejoin; s.goal == toRepair {
		m.binding = binding{} // it mends the shared route
	}
	m.destinationOnly = m.destinationOnly || s.goal == toImprove
	m.optional, m.retry = s.avoidBusy || s.thin, s.avoidBusy && !s.thin && d.cfg.Thin > 0
	if s.goal == toImprove && d.cfg.WatchInterval > 0 {
		m.purpose = forBetter // data flows meanwhile, so the answer can wait for the best copy
	}
	m.lastTry = d.cfg.Retransmit && s.goal == toFind && s.ttl == d.cfg.NetDiameter && s.fullTTLs > 0
	d.floods.originate(&m, s.ttl)
	s.sent, s.waiting = d.now, true

	wait := d.cfg.ringTraversalTime(s.ttl)
	switch {
	case s.rejoin != nil:
		wait = d.rejoinWait(s.oldHops)
	case s.ttl == d.cfg.NetDiameter && !m.optional:
		wait = d.retryWait(s)
		s.fullTTLs++
	case s.goal == toFind:
		wait = d.ringWait(s.ttl)
	}
	d.timers.set(&s.timer, d.now+wait)
}

// retryWait is the time that a request at the full TTL is given. It doubles at each try (RFC 3561 §6.3),
// but with a RetryInterval not for a destination that has been reached before: that may be back at any moment.
func (d *discovery) retryWait(s *search) Time {
	if d.cfg.RetryInterval > 0 && s.oldHops > 0 {
		return d.cfg.RetryInterval
	}
	return cmp.Or(d.cfg.RetryInterval, d.cfg.netTraversalTime()) << s.fullTTLs
}

// ringWait is RING_TRAVERSAL_TIME at the pace that searches have lately shown. At the RFC's
// cautious one, a node six hops away is found after 1.2 s. A late reply is still taken.
func (d *discovery) ringWait(ttl int) Time {
	pace := min(max(3*d.hopTime, d.cfg.NodeTraversalTime/4), d.cfg.NodeTraversalTime)
	return 2 * pace * Time(ttl+timeoutBuffer)
}

// widen moves on to the next ring, and reports whether there is another try.
func (d *discovery) widen(s *search) bool {
	if s.goal == toRepair || s.fullTTLs >= d.cfg.RequestRetries {
		return false
	}
	if s.ttl == d.cfg.NetDiameter {
		s.avoidBusy = false // no quiet path exists, so take any
	}
	s.thin = false // a thinned flood may have missed the only way
	s.ttl += d.cfg.TTLIncrement
	if s.ttl > min(s.lastRing, d.cfg.NetDiameter) {
		s.ttl = d.cfg.NetDiameter
	}
	return true
}

func (d *discovery) newRequest(dst netip.Addr) message {
	m := message{
		kind: kindRequest, id: d.requests.next(), dst: dst, orig: d.self(), origSeq: d.freshSeq(),
		metric:          d.metrics.recorded,
		destinationOnly: d.cfg.DestinationOnly || d.metrics.recorded != 0 || d.afterReboot(),
	}
	d.neighbours.nameLossy(&m)
	m.gratuitous = d.cfg.GratuitousReplies && !m.destinationOnly
	m.scope, m.dstSeq, m.origin = d.nets.rangeOf(dst), d.routes.knownSeq(dst), d.routes.knownOrigin(dst)
	if d.routes.active(dst) != nil {
		m.dstSeq = m.dstSeq.next() // nothing less would replace the route
	}
	m.binding = d.bindingFor(dst)
	return m
}

// found ends a search whose reply has made r.
func (d *discovery) found(s *search, r *route) {
	if s.waiting {
		d.hopTime += ((d.now-s.sent)/Time(2*r.hops) - d.hopTime) / 4
	}
	if s.goal == toImprove {
		d.end(s)
	}
	d.release(r)
	if ttl, delay := d.policy.afterReply(s, r); ttl > 0 {
		d.improve(r, ttl, delay)
	}
}

// retryNow sends a search's next request at once, beside the tries that it has.
func (d *discovery) retryNow(s *search, ttl int) {
	s.ttl, s.waiting, s.avoidBusy, s.thin = min(ttl, d.cfg.NetDiameter), false, false, false
	s.firstContact, s.fullTTLs = false, min(s.fullTTLs, 1)
	d.backlog.remove(s)
	d.pursue(s)
}

func (d *discovery) fail(s *search) {
	if s.goal != toRepair {
		d.stats.SearchesFailed++
		if r := d.routes.entries[s.dst]; r != nil && !r.valid() {
			r.network = netip.Prefix{} // its addresses may yet be found one by one
		}
		d.abandon(s, Unreachable)
		return
	}
	d.abandon(s, NoRoute)
	s.repaired(nil)
}

func (d *discovery) abandon(s *search, why Loss) {
	d.end(s)
	for _, p := range s.held {
		if d.nets.speaksFor(p.Source()) {
			d.discard(p, why)
		} else {
			d.discard(p, NoRoute)
		}
	}
}

func (d *discovery) abandonAll() {
	for _, dst := range sortedAddrs(d.searches) {
		d.abandon(d.searches[dst], NoRoute)
	}
}

func (d *discovery) cancel(dst netip.Addr) {
	if s := d.searches[dst]; s != nil {
		d.end(s)
	}
}

func (d *discovery) end(s *search) {
	d.timers.stop(&s.timer)
	delete(d.searches, s.dst)
	d.backlog.remove(s)
	d.held -= len(s.held)
}

// keyOf returns the destination under which a packet is routed or searched for.
func (d *discovery) keyOf(src, dst netip.Addr) netip.Addr {
	r := d.routes.routeFor(src, dst)
	if r == nil && d.searches[dst] == nil {
		r = d.routes.networkOf(src, dst, false)
	}
	if r == nil {
		return dst
	}
	return r.dst
}

// awaitsAnswerBy reports whether a neighbour's reply for itself may answer a search, and not be a probe.
func (d *discovery) awaitsAnswerBy(nb *neighbour) bool {
	s := d.searches[nb.Addr]
	return s != nil && (!nb.penalty.overBackup() || s.ttl > d.cfg.widestRing())
}
