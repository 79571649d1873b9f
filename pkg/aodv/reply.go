package aodv

import "slices"

// mostReturns bounds the replies that go back by the record of one request. Unlike
// routes, such records can form a circle.
const mostReturns = 8

// onReply handles a RREP (RFC 3561 §6.7).
func (n *Node) onReply(m *message, from *neighbour) {
	if n.deaf(from) {
		n.appeal(from)
	}
	if m.purpose == forTrace {
		n.onTraceReply(m)
		return
	}
	if m.purpose == forOffer {
		n.onOffer(m, from)
		return
	}
	if n.speaksFor(m.dst) && !m.binding.present() {
		return
	}
	n.renumber(m, from)
	hello, arrived := m.dst == m.orig, n.speaksFor(m.orig)
	ad := advert{
		dst: m.dst, seq: m.dstSeq, hops: m.hops + 1, via: from, lifetime: m.lifetime, secondhand: m.secondhand,
		reason: m.purpose.reason(), metric: m.metric, cost: n.extend(m.metric, m.cost, from, true), trail: m.trail,
		losses: m.losses + from.delivery.etx() - 1, toll: m.toll,
	}
	if m.scope.IsValid() {
		ad.dst, ad.network, ad.sought, ad.holes, ad.origin = middle(m.scope), m.scope, m.dst, m.networks, m.origin
	}
	if m.binding.present() {
		ad.dst, ad.binding = boundKey(m.orig), &m.binding
	}
	probe := arrived && m.metric == 0 && m.dst == from.Addr && !n.awaitsAnswerBy(from)
	if hello || probe {
		if hello && (m.dst != from.Addr || n.deaf(from)) {
			return
		}
		ad.reason = reasonHeard
	}
	if arrived {
		n.seq = n.seq.atLeast(m.origSeq)
	}
	if arrived && m.purpose == forAnnouncement {
		n.noteHoles(m.networks)
	}

	r, taken := n.learn(&ad)
	switch {
	case hello:
		n.onHello(m, from)
	case arrived && taken && !probe:
		n.answered(r, m)
	case !arrived && r.valid():
		n.relayReply(m, r, taken)
	}
	n.release(r)
}

// awaitsAnswerBy reports whether a neighbour's reply for itself may answer a search, and not be a probe.
func (n *Node) awaitsAnswerBy(nb *neighbour) bool {
	s := n.searches[nb.Addr]
	return s != nil && (!nb.toll.overBackup() || s.ttl > n.cfg.widestRing())
}

// renumber gives a neighbour's reply for itself the number that it should have taken from the
// request (RFC 3561 §6.1). ns-3 takes only the very next one (§6.6.1), so once it is two behind, as
// after a restart, the originator would refuse its replies for ever. A route whose next hop is its
// destination is part of no loop, whatever its number.
func (n *Node) renumber(m *message, from *neighbour) {
	if m.dst != from.Addr || m.metric != 0 || m.scope.IsValid() {
		return
	}
	if f := n.floods.entries[floodKey{m.orig, m.dst}]; f != nil && n.now < f.expires && f.dstSeq.after(m.dstSeq) {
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
	if back := n.active(m.orig); back != nil {
		back.precursors.add(r.via)
		n.prolong(back, n.now+n.cfg.ActiveRouteTimeout)
	}
	if m.metric != 0 && taken {
		m.cost, m.trail = n.extend(m.metric, m.cost, r.via, false), append(m.trail, n.self())
	}
	sought := m.dst // the request is known by it
	n.advertise(m, r, taken)
	m.dst = sought
	n.correctOriginator(m)
	n.sendReply(m, r, to)
}

// nextTowardsOriginator follows the reply's own path if it has one, and otherwise the
// reverse route. Failing that, the reply goes to where the request came from.
func (n *Node) nextTowardsOriginator(m *message) *neighbour {
	if len(m.ahead) > 0 {
		next := m.ahead[0]
		m.ahead = slices.Delete(m.ahead, 0, 1)
		return n.neighbourAt(next)
	}
	f := n.floods.entries[floodKey{m.orig, m.dst}]
	remembered := f != nil && n.now < f.expires && f.returned < mostReturns && (f.binding.present() || !m.binding.present())
	if remembered && n.metrics.relaxes(m.metric) && (m.purpose == forSearch || m.purpose == forBetter || m.purpose == forOffer) {
		return f.returnTo(f.cheapest, m)
	}
	if back := n.active(m.orig); back != nil && !m.binding.present() { // it may pass a node that cannot bind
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
	r.borrowed, m.losses, m.toll = false, r.losses, r.toll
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
		m.trail = append(append(m.trail[:0], n.self()), r.relays...)
		slices.Reverse(m.trail)
		m.cost = n.extend(m.metric, r.cost, r.via, false)
	}
}

// correctOriginator tells a node that has lost its sequence number how far it had got.
func (n *Node) correctOriginator(m *message) {
	f, back := n.floods.entries[floodKey{m.orig, m.dst}], n.routes.entries[m.orig]
	if f != nil && back != nil && n.now < f.expires && back.seq.after(f.origSeq) {
		m.origSeq = m.origSeq.atLeast(back.seq)
	}
}

// sendReply sends a reply that advertises r, or this node itself if r is nil.
func (n *Node) sendReply(m *message, r *route, to *neighbour) {
	if r != nil {
		r.precursors.add(to)
	}
	m.ackWanted = n.cfg.AckReplies && n.probing()
	if m.ackWanted && to.unanswered == 0 {
		n.awaitAck(to)
	}
	// Other implementations count this TTL down.
	if n.retransmits(m, to) {
		n.sendReliably(m, to, n.cfg.NetDiameter, to.showsLoss())
	} else {
		n.send(m, to, n.cfg.NetDiameter)
	}
}
