package aodv

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/metric"
)

const (
	// offerWait is how long a source collects offers after the first.
	offerWait = 80 * time.Millisecond
	// mostOffers bounds the gateways that it weighs at once.
	mostOffers = 32
	// While others offer, a gateway is asked gatewayTries times, at least gatewayWait apart, before it counts
	// as lost. One that carries sessions gets sessionTries.
	gatewayTries, sessionTries, gatewayWait = 2, 4, 250 * time.Millisecond
	// moveTime is how long requests ask for a newly chosen gateway that has not answered yet.
	moveTime = 3 * time.Second
	// A gateway is clearly better by leastLead hops, or by leadShare of the present path if that is more.
	leastLead, leadShare = 0.9, 0.2
	// A source without sessions asks for offers again at times that double up to the longest. They begin at
	// the shortest if a better gateway is known or has just been lost, and otherwise at the usual.
	shortestLook, usualLook, longestLook = 5 * time.Second, 30 * time.Second, 2 * time.Minute
)

// An offer is a gateway, and the path to it.
type offer struct {
	gateway    netip.Addr // zero for one that can only be reached by the shared route
	preference uint8
	hops       int
	toll       toll
	cost       metric.Cost
}

// A selection is a source's choice of gateway. It outlasts the route: a pause ends no session.
type selection struct {
	current offer // has no hops until a gateway has answered
	shared  bool  // the node's packets follow the shared route
	why     gatewayReason
	used    Time // when they last went out, or 0

	// Until movingUntil, requests ask for next in place of current. The zero Addr asks for offers.
	next        netip.Addr
	nextWhy     gatewayReason
	movingUntil Time

	offers     []offer
	sought     netip.Addr // by the request that they answer
	unanswered int        // requests in a row that others have answered, but not the gateway asked
	timer      timer

	lookWait, nextLook Time
}

// lookIn starts the looks for a better gateway afresh.
func (s *selection) lookIn(now, wait Time) {
	s.lookWait, s.nextLook = max(wait, shortestLook), now+wait
}

// mayLook reports whether it is time to ask for offers, and there is no session that a move would break.
func (n *Node) mayLook() bool {
	s := &n.selection
	if n.now < s.nextLook {
		return false
	}
	if s.lookIn(n.now, max(s.lookWait, shortestLook)); n.hasSessions() {
		return false
	}
	s.lookWait = min(2*s.lookWait, longestLook)
	return true
}

// A gatewayReason says how a source came by its gateway.
type gatewayReason uint8

const (
	gatewayBest gatewayReason = iota
	gatewayBetter
	gatewayAfterLoss
	gatewayAfterWithdrawal
	gatewayKept
	gatewayShared
	gatewayRemembered
)

func (r gatewayReason) String() string {
	return [...]string{
		"best offer", "clearly better than the last one", "best offer after the last one stopped answering",
		"best offer after the last one withdrew", "kept for open sessions, though another is better",
		"shared with the relays, since a node on the path cannot bind a source to a gateway", "the one in use before the start",
	}[r]
}

// asked returns the gateway that this node's requests name, or the zero Addr.
func (n *Node) asked() netip.Addr {
	if n.now < n.selection.movingUntil {
		return n.selection.next
	}
	return n.selection.current.gateway
}

// binds reports whether a request for an address asks for a default route of this node's own.
func (n *Node) binds(dst netip.Addr) bool {
	return n.site != nil && !n.selection.shared && n.rangeOf(dst).Bits() == 0 && len(n.ownSources()) <= mostSources &&
		n.admitNetwork(n.everywhere()) == nil
}

func (n *Node) requestBinding() binding {
	return binding{gateway: cmp.Or(n.asked(), n.everywhere().Addr()), seq: n.boundSeq(n.self()), sources: n.ownSources()}
}

func (n *Node) hasSessions() bool {
	if n.selection.used == 0 {
		return n.site.Sessions(math.MaxInt64)
	}
	return n.site.Sessions(n.now - n.selection.used)
}

// reopen has a new search ask for offers, if there is reason to choose again and no session to break.
// It reports whether the search will, since it must then reach every gateway.
func (n *Node) reopen(dst netip.Addr) bool {
	s := &n.selection
	if n.site == nil || n.rangeOf(dst).Bits() != 0 {
		return false
	}
	if s.unanswered = 0; n.mayLook() {
		s.shared = false
		s.next, s.nextWhy, s.movingUntil = netip.Addr{}, gatewayBest, n.now+moveTime
	}
	return n.binds(dst) && !n.asked().IsValid()
}

// wentOut notes a packet on this node's default route, and looks for a better gateway if that is due.
func (n *Node) wentOut(r *route, at Time) {
	s := &n.selection
	if s.used = max(s.used, at); n.site != nil && !s.shared && n.mayLook() {
		n.reconsider(r, n.cfg.widestRing(), n.around(offerWait))
	}
}

// offered takes a gateway's offer in answer to a request for an address.
func (n *Node) offered(o offer, sought netip.Addr) {
	s := &n.selection
	if i := slices.IndexFunc(s.offers, func(old offer) bool { return old.gateway == o.gateway }); i >= 0 {
		s.offers[i] = o // a gateway offers again only for a better path
	} else if len(s.offers) < mostOffers {
		s.offers = append(s.offers, o)
	}
	wait := offerWait
	if n.asked().IsValid() {
		wait += n.ringWait(s.current.hops)
	}
	if s.unanswered > 0 {
		wait = max(wait, gatewayWait)
	}
	s.sought = sought
	n.timers.setBy(&s.timer, n.now+wait)
}

// withdrawn takes a gateway's word that it is one no more.
func (n *Node) withdrawn(gateway netip.Addr) {
	if s := &n.selection; gateway == n.asked() {
		s.current, s.next, s.nextWhy, s.movingUntil = offer{}, netip.Addr{}, gatewayAfterWithdrawal, n.now+moveTime
	}
}

// defaultAnswered takes a reply to this node that has made a default route.
func (n *Node) defaultAnswered(r *route) {
	s, o := &n.selection, offer{hops: r.hops, toll: r.toll, cost: r.cost}
	switch {
	case r.bound != nil:
		if o.gateway, o.preference = r.bound.gateway, r.bound.preference; o.gateway != s.current.gateway {
			s.why = s.nextWhy
			if s.lookIn(n.now, usualLook); s.why == gatewayAfterLoss {
				s.lookIn(n.now, shortestLook)
			}
		}
		s.current, s.unanswered, s.movingUntil = o, 0, 0
	case s.shared:
		s.current = o
	case len(n.ownSources()) > mostSources:
		n.share(o)
	default:
		n.offered(o, r.sought)
	}
}

// choose acts on the offers that have come.
func (n *Node) choose() {
	s := &n.selection
	offers := slices.DeleteFunc(s.offers, func(o offer) bool { return !o.gateway.IsValid() && !n.sharedDefault().valid() })
	if s.offers = nil; len(offers) == 0 || s.shared {
		return
	}
	best := slices.MaxFunc(offers, func(a, b offer) int { return cmp.Compare(n.lead(a, b), 0) })
	switch {
	case n.ownDefault().valid():
		if !best.gateway.IsValid() || !n.clearlyBetter(best, s.current) {
			return
		}
		if n.hasSessions() {
			s.why = gatewayKept
			s.lookIn(n.now, shortestLook)
			return
		}
		n.move(best, gatewayBetter)
	case !n.asked().IsValid():
		i := slices.IndexFunc(offers, func(o offer) bool { return o.gateway == s.current.gateway })
		if i >= 0 && s.current.gateway.IsValid() && !n.clearlyBetter(best, offers[i]) {
			best = offers[i]
		}
		n.move(best, s.nextWhy)
	case s.unanswered+1 < gatewayTries || s.unanswered+1 < sessionTries && n.hasSessions():
		s.unanswered++
		n.askAgain(n.cfg.NetDiameter)
	default:
		n.move(best, gatewayAfterLoss)
	}
}

// lead is the hops by which one offer beats another. Where the metric weighs links, a
// hop is the mean one of the path that has the better links.
func (n *Node) lead(a, b offer) float64 {
	lengthA, lengthB := float64(a.hops)+float64(a.toll), float64(b.hops)+float64(b.toll)
	costA, costB := float64(a.cost), float64(b.cost)
	lead := lengthB + costB - lengthA - costA
	if n.metrics.own.WeighsLinks {
		if lead = lengthB - lengthA; costA > 0 && costB > 0 {
			lead = (costB - costA) / min(costA/lengthA, costB/lengthB)
		}
	}
	return lead + float64(a.preference) - float64(b.preference)
}

func (n *Node) clearlyBetter(a, b offer) bool {
	return n.lead(a, b) >= max(leastLead, leadShare*float64(b.hops))
}

// move asks a gateway that has offered for a route.
func (n *Node) move(to offer, why gatewayReason) {
	s := &n.selection
	if !to.gateway.IsValid() {
		n.share(to)
		return
	}
	s.next, s.nextWhy, s.movingUntil, s.unanswered = to.gateway, why, n.now+moveTime, 0
	if to.toll.overBackup() {
		n.askAgain(n.cfg.NetDiameter)
	} else {
		n.askAgain(to.hops + max(n.cfg.Detour, n.cfg.TTLIncrement))
	}
}

// share has this node's packets follow the shared route.
func (n *Node) share(o offer) {
	s := &n.selection
	s.current, s.shared, s.why, s.movingUntil = o, true, gatewayShared, 0
	if own := n.active(boundKey(n.self())); own != nil {
		n.invalidate(own)
	}
	n.syncDefaults()
	n.release(n.sharedDefault())
}

// askAgain sends the next request of the search that the offers answer, beside the tries that it has.
func (n *Node) askAgain(ttl int) {
	search := n.searches[n.keyOf(n.self(), n.selection.sought)]
	if r := n.ownDefault(); search == nil && r.valid() {
		n.reconsider(r, ttl, 0)
	}
	if search == nil {
		return
	}
	search.ttl, search.waiting, search.avoidBusy = min(ttl, n.cfg.NetDiameter), false, false
	search.firstContact, search.fullTTLs = false, min(search.fullTTLs, 1)
	n.backlog.remove(search)
	n.pursue(search)
}
