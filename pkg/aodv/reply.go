package aodv

import "slices"

// mostReturns bounds the replies that go back by the record of one request. Unlike
// routes, such records can form a circle.
const mostReturns = 8

// onReply handles a RREP (RFC 3561 §6.7).
func (n *Node) onReply(m *message, from *neighbour) {
	if from.blacklisted(n.now) {
		n.prober.reprobe(from)
	}
	if m.purpose == forTrace {
		n.tracer.onReply(m)
		return
	}
	if m.purpose == forOffer {
		n.onOffer(m, from)
		return
	}
	if n.nets.speaksFor(m.dst) && !m.binding.present() {
		return
	}
	n.renumber(m, from)
	hello, arrived := m.dst == m.orig, n.nets.speaksFor(m.orig)
	ad := advert{
		dst: m.dst, seq: m.dstSeq, hops: m.hops + 1, via: from, lifetime: m.lifetime, secondhand: m.secondhand,
		reason: m.purpose.reason(), metric: m.metric, cost: n.costs.extend(m.metric, m.cost, from, true), path: m.path,
		losses: m.losses + from.delivery.etx() - 1, penalty: m.penalty,
	}
	if m.scope.IsValid() {
		ad.dst, ad.network, ad.sought, ad.holes, ad.origin = middle(m.scope), m.scope, m.dst, m.networks, m.origin
	}
	if m.binding.present() {
		ad.dst, ad.binding = boundKey(m.orig), &m.binding
	}
	probe := arrived && m.metric == 0 && m.dst == from.Addr && !n.discovery.awaitsAnswerBy(from)
	if hello || probe {
		if hello && (m.dst != from.Addr || from.blacklisted(n.now)) {
			return
		}
		ad.reason = reasonHeard
	}
	if arrived {
		n.seq = n.seq.atLeast(m.origSeq)
	}
	if arrived && m.purpose == forAnnouncement {
		n.gateway.announcer.noteHoles(m.networks)
	}

	r, taken := n.routes.learn(&ad)
	switch {
	case hello:
		n.hellos.onHello(m, from)
	case arrived && taken && !probe:
		n.answered(r, m)
	case !arrived && r.valid():
		n.relayReply(m, r, taken)
	}
	n.discovery.release(r)
}

// answered handles a reply to this node that has just made r.
func (n *Node) answered(r *route, m *message) {
	s := n.discovery.searches[r.dst]
	repairing := s != nil && s.goal == toRepair
	if r.isDefault() && n.site != nil && !repairing {
		if n.selection.answered(r); r != n.routes.defaults.own() {
			return
		}
	}
	if m.metric != 0 && m.purpose != forReturn && !repairing {
		n.responder.layReturn(r)
		n.reoptimisers.chosen(r, m.shorter, s != nil && s.oldHops > 0 && s.oldHops < r.hops)
	}
	if s != nil {
		n.discovery.found(s, r)
	}
}

// renumber gives a neighbour's reply for itself the number that it should have taken from the
// request (RFC 3561 §6.1). ns-3 takes only the very next one (§6.6.1), so once it is two behind, as
// after a restart, the originator would refuse its replies for ever. A route whose next hop is its
// destination is part of no loop, whatever its number.
func (n *Node) renumber(m *message, from *neighbour) {
	if m.dst != from.Addr || m.metric != 0 || m.scope.IsValid() {
		return
	}
	if f := n.floods.current(m.orig, m.dst); f != nil && f.dstSeq.after(m.dstSeq) {
		m.dstSeq = f.dstSeq.next()
	}
}

// relayReply sends a reply on, even one that taught this node nothing: its originator
// still waits for it.
func (n *Node) relayReply(m *message, r *route, taken bool) {
	to := n.nextTowardsOriginator(m)
	if to == nil || to == r.via {
		return
	}
	if back := n.routes.active(m.orig); back != nil {
		back.precursors.add(r.via)
		n.routes.prolong(back, n.now+n.cfg.ActiveRouteTimeout)
	}
	if m.metric != 0 && taken {
		m.cost, m.path = n.costs.extend(m.metric, m.cost, r.via, false), append(m.path, n.self())
	}
	sought := m.dst // the request is known by it
	n.advertise(m, r, taken)
	m.dst = sought
	n.responder.correctOriginator(m)
	n.out.reply(m, r, to)
}

// nextTowardsOriginator follows the reply's own path if it has one, and otherwise the
// reverse route. Failing that, the reply goes to where the request came from.
func (n *Node) nextTowardsOriginator(m *message) *neighbour {
	if len(m.ahead) > 0 {
		next := m.ahead[0]
		m.ahead = slices.Delete(m.ahead, 0, 1)
		return n.neighbours.at(next)
	}
	f := n.floods.current(m.orig, m.dst)
	remembered := f != nil && f.returned < mostReturns && (f.binding.present() || !m.binding.present())
	if remembered && n.metrics.relaxes(m.metric) && (m.purpose == forSearch || m.purpose == forBetter || m.purpose == forOffer) {
		return f.returnTo(f.cheapest, m)
	}
	if back := n.routes.active(m.orig); back != nil && !m.binding.present() { // it may pass a node that cannot bind
		return back.via
	}
	if remembered {
		return f.returnTo(f.previous, m)
	}
	return nil
}

// returnTo counts a reply that goes back by the record. Offers are many, and their hop count bounds them.
func (f *flood) returnTo(nb *neighbour, m *message) *neighbour {
	if m.purpose != forOffer {
		f.returned++
	}
	return nb
}

// advertise makes a reply offer this node's own entry. If the reply did not make that
// entry, its record of the path is replaced as well.
func (n *Node) advertise(m *message, r *route, taken bool) {
	m.dst, m.scope, m.dstSeq, m.hops, m.lifetime = r.dst, r.network, r.seq, r.hops, r.expires-n.now
	r.inheritsSeq, m.losses, m.penalty = false, r.losses, r.penalty
	if r.network.IsValid() {
		m.networks, m.origin = slices.Clone(r.holes), r.origin
	}
	if r.bound != nil {
		m.binding = r.bound.clone()
	}
	if taken {
		return
	}
	m.secondhand = true
	if m.metric != 0 {
		m.path = append(append(m.path[:0], n.self()), r.relays...)
		slices.Reverse(m.path)
		m.cost = n.costs.extend(m.metric, r.cost, r.via, false)
	}
}
