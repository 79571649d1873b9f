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
	shortestSolicit, usualSolicit, longestSolicit = 5 * time.Second, 30 * time.Second, 2 * time.Minute
)

// An offer is a gateway, and the path to it.
type offer struct {
	gateway    netip.Addr // zero for one that can only be reached by the shared route
	preference uint8
	hops       int
	penalty    penalty
	cost       metric.Cost
}

// A selection is a source's choice of gateway. It outlasts the route: a pause ends no session.
type selection struct {
	*env
	nets      *networks
	routes    *routeTable
	defaults  *defaults
	discovery *discovery

	current offer // has no hops until a gateway has answered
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

	solicitWait, nextSolicit Time
}

func newSelection(e *env, nets *networks, routes *routeTable, d *discovery) *selection {
	s := &selection{env: e, nets: nets, routes: routes, defaults: routes.defaults, discovery: d, why: gatewayRemembered}
	s.timer.fire = s.choose
	return s
}

// solicitIn starts asking for offers afresh, after a wait.
func (s *selection) solicitIn(wait Time) {
	s.solicitWait, s.nextSolicit = max(wait, shortestSolicit), s.now+wait
}

// maySolicit reports whether it is time to ask for offers, and there is no session that a move would break.
func (s *selection) maySolicit() bool {
	if s.now < s.nextSolicit {
		return false
	}
	if s.solicitIn(max(s.solicitWait, shortestSolicit)); s.hasSessions() {
		return false
	}
	s.solicitWait = min(2*s.solicitWait, longestSolicit)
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
func (s *selection) asked() netip.Addr {
	if s.now < s.movingUntil {
		return s.next
	}
	return s.current.gateway
}

// binds reports whether a request for an address asks for a default route of this node's own.
func (s *selection) binds(dst netip.Addr) bool {
	return s.site != nil && !s.defaults.sharing && s.nets.rangeOf(dst).Bits() == 0 && len(s.nets.ownSources()) <= mostSources &&
		s.nets.admitNetwork(s.nets.everywhere()) == nil
}

// bindingFor returns what a request for an address asks of gateways, which may be nothing.
func (s *selection) bindingFor(dst netip.Addr) binding {
	if !s.binds(dst) {
		return binding{}
	}
	return binding{gateway: cmp.Or(s.asked(), s.nets.everywhere().Addr()), seq: s.defaults.boundSeq(s.self()), sources: s.nets.ownSources()}
}

func (s *selection) hasSessions() bool {
	if s.used == 0 {
		return s.site.Sessions(math.MaxInt64)
	}
	return s.site.Sessions(s.now - s.used)
}

// reopen has a new search ask for offers, if there is reason to choose again and no session to break.
// It reports whether the search will, since it must then reach every gateway.
func (s *selection) reopen(dst netip.Addr) bool {
	if s.site == nil || s.nets.rangeOf(dst).Bits() != 0 {
		return false
	}
	if s.unanswered = 0; s.maySolicit() {
		s.defaults.sharing = false
		s.next, s.nextWhy, s.movingUntil = netip.Addr{}, gatewayBest, s.now+moveTime
	}
	return s.binds(dst) && !s.asked().IsValid()
}

// wentOut notes a packet on this node's default route, and looks for a better gateway if that is due.
func (s *selection) wentOut(r *route, at Time) {
	if s.used = max(s.used, at); s.site != nil && !s.defaults.sharing && s.maySolicit() {
		s.discovery.improve(r, s.cfg.widestRing(), s.around(offerWait))
	}
}

// offered takes a gateway's offer in answer to a request for an address.
func (s *selection) offered(o offer, sought netip.Addr) {
	if i := slices.IndexFunc(s.offers, func(old offer) bool { return old.gateway == o.gateway }); i >= 0 {
		s.offers[i] = o // a gateway offers again only for a better path
	} else if len(s.offers) < mostOffers {
		s.offers = append(s.offers, o)
	}
	wait := offerWait
	if s.asked().IsValid() {
		wait += s.discovery.ringWait(s.current.hops)
	}
	if s.unanswered > 0 {
		wait = max(wait, gatewayWait)
	}
	s.sought = sought
	s.timers.setBy(&s.timer, s.now+wait)
}

// onAnnouncement has a source look at a new gateway.
func (s *selection) onAnnouncement(m *message) {
	if slices.Contains(m.networks, s.nets.everywhere()) && s.current.hops > 0 && m.orig != s.current.gateway {
		s.solicitIn(0)
	}
}

// withdrawn takes a gateway's word that it is one no more.
func (s *selection) withdrawn(gateway netip.Addr) {
	if gateway == s.asked() {
		s.current, s.next, s.nextWhy, s.movingUntil = offer{}, netip.Addr{}, gatewayAfterWithdrawal, s.now+moveTime
	}
}

// answered takes a reply to this node that has made a default route.
func (s *selection) answered(r *route) {
	o := offer{hops: r.hops, penalty: r.penalty, cost: r.cost}
	switch {
	case r.bound != nil:
		if o.gateway, o.preference = r.bound.gateway, r.bound.preference; o.gateway != s.current.gateway {
			s.why = s.nextWhy
			if s.solicitIn(usualSolicit); s.why == gatewayAfterLoss {
				s.solicitIn(shortestSolicit)
			}
		}
		s.current, s.unanswered, s.movingUntil = o, 0, 0
	case s.defaults.sharing:
		s.current = o
	case len(s.nets.ownSources()) > mostSources:
		s.share(o)
	default:
		s.offered(o, r.sought)
	}
}

// choose acts on the offers that have come.
func (s *selection) choose() {
	offers := slices.DeleteFunc(s.offers, func(o offer) bool { return !o.gateway.IsValid() && !s.defaults.shared().valid() })
	if s.offers = nil; len(offers) == 0 || s.defaults.sharing {
		return
	}
	best := slices.MaxFunc(offers, func(a, b offer) int { return cmp.Compare(s.lead(a, b), 0) })
	switch {
	case s.defaults.own().valid():
		if !best.gateway.IsValid() || !s.clearlyBetter(best, s.current) {
			return
		}
		if s.hasSessions() {
			s.why = gatewayKept
			s.solicitIn(shortestSolicit)
			return
		}
		s.move(best, gatewayBetter)
	case !s.asked().IsValid():
		i := slices.IndexFunc(offers, func(o offer) bool { return o.gateway == s.current.gateway })
		if i >= 0 && s.current.gateway.IsValid() && !s.clearlyBetter(best, offers[i]) {
			best = offers[i]
		}
		s.move(best, s.nextWhy)
	case s.unanswered+1 < gatewayTries || s.unanswered+1 < sessionTries && s.hasSessions():
		s.unanswered++
		s.askAgain(s.cfg.NetDiameter)
	default:
		s.move(best, gatewayAfterLoss)
	}
}

// lead is the hops by which one offer beats another. Where the metric weighs links, a
// hop is the mean one of the path that has the better links.
func (s *selection) lead(a, b offer) float64 {
	lengthA, lengthB := float64(a.hops)+float64(a.penalty), float64(b.hops)+float64(b.penalty)
	costA, costB := float64(a.cost), float64(b.cost)
	lead := lengthB + costB - lengthA - costA
	if s.metrics.own.WeighsLinks {
		if lead = lengthB - lengthA; costA > 0 && costB > 0 {
			lead = (costB - costA) / min(costA/lengthA, costB/lengthB)
		}
	}
	return lead + float64(a.preference) - float64(b.preference)
}

func (s *selection) clearlyBetter(a, b offer) bool {
	return s.lead(a, b) >= max(leastLead, leadShare*float64(b.hops))
}

// move asks a gateway that has offered for a route.
func (s *selection) move(to offer, why gatewayReason) {
	if !to.gateway.IsValid() {
		s.share(to)
		return
	}
	s.next, s.nextWhy, s.movingUntil, s.unanswered = to.gateway, why, s.now+moveTime, 0
	if to.penalty.overBackup() {
		s.askAgain(s.cfg.NetDiameter)
	} else {
		s.askAgain(to.hops + max(s.cfg.Detour, s.cfg.TTLIncrement))
	}
}

// share has this node's packets follow the shared route.
func (s *selection) share(o offer) {
	s.current, s.defaults.sharing, s.why, s.movingUntil = o, true, gatewayShared, 0
	if own := s.routes.active(boundKey(s.self())); own != nil {
		s.routes.invalidate(own)
	}
	s.defaults.sync()
	s.discovery.release(s.defaults.shared())
}

// askAgain sends the next request of the search that the offers answer, beside the tries that it has.
func (s *selection) askAgain(ttl int) {
	search := s.discovery.searches[s.discovery.keyOf(s.self(), s.sought)]
	if r := s.defaults.own(); search == nil && r.valid() {
		s.discovery.improve(r, ttl, 0)
	}
	if search != nil {
		s.discovery.retryNow(search, ttl)
	}
}
