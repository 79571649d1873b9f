package aodv

import (
	"slices"

	"mcrd/internal/metric"
)

// onRequest handles a RREQ (RFC 3561 §6.5).
func (n *Node) onRequest(m *message, from *neighbour, ttl int) {
	if n.owns(m.orig) || slices.Contains(m.path, n.self()) {
		return
	}
	if from.blacklisted(n.now) {
		n.prober.reprobe(from)
	}
	if n.ignores(m, from, ttl) {
		return
	}
	if m.purpose == forTrace {
		n.tracer.onRequest(m, from)
		return
	}
	if m.optional && !n.admission.relays(from.Interface) && !n.nets.speaksFor(m.dst) {
		n.stats.RequestsShunned++
		return
	}
	f, first := n.floods.record(m, from)
	if f == nil {
		return
	}

	arrived := n.nets.ends(m)
	path, better, shorter := n.costs.weigh(f, m, from, arrived, first)
	if !better && !shorter && !m.directed() {
		return
	}

	back, taken := n.learnReverse(m, from)
	if back == nil {
		return
	}
	defer n.discovery.release(back)
	if m.limit != 0 && path.Cost > m.limit || m.penaltyLimit != 0 && path.Hops > int(m.penaltyLimit) {
		return // a CONG_TEST or a recheck has failed
	}
	if arrived {
		if !n.nets.yields(m, ttl) {
			n.responder.answer(f, m, from, better, shorter)
		}
		return
	}
	if first && n.answerFromTable(m, from, back) {
		return
	}
	n.gateway.serveInPassing(f, m, from, ttl, first, better)
	if first && m.purpose == forAnnouncement {
		n.selection.onAnnouncement(m)
	}

	added := from.inTransmissions(path.Cost - m.cost)
	n.prepareToRelay(m, path.Cost, back, taken)
	f.dstSeq = f.dstSeq.atLeast(m.dstSeq)
	switch {
	case m.purpose == forTest:
		n.relayTest(m, from)
	case n.rejoin(m):
	case m.directed() || ttl <= 1:
	case first || n.floods.forwards(f, m, better):
		n.floods.rebroadcast(f, m, ttl-1, better, added)
	}
}

// ignores reports whether a request is to be treated as unheard.
func (n *Node) ignores(m *message, from *neighbour, ttl int) bool {
	// An older or a plain node has lost what these are about.
	stripped := m.isRecheck() && m.metric == 0 || m.purpose == forAnnouncement && len(m.networks) == 0
	// Where the metric weighs ETX, a blacklisted neighbour's link only costs much, and so still serves if there is no other.
	blacklisted := from.blacklisted(n.now) && (!n.cfg.ETX || !n.metrics.relaxes(m.metric))
	// Only a request for the whole mesh may cross a backup link, and a search sends none until its rings have failed.
	barred := from.penalty.overBackup() && m.purpose != forTrace && !n.cfg.seeksEverywhere(m, ttl)
	return stripped || blacklisted || barred
}

// learnReverse makes the route back to a request's originator.
func (n *Node) learnReverse(m *message, from *neighbour) (*route, bool) {
	ad := advert{
		dst: m.orig, seq: m.origSeq, hops: m.hops + 1, via: from, secondhand: m.secondhand,
		lifetime: n.cfg.reverseLifetime(m.hops + 1), reason: reasonReverse, penalty: m.penalty,
	}
	if !m.secondhand {
		ad.path = m.path
	}
	return n.routes.learn(&ad)
}

// prepareToRelay turns a request that was received into the one to send on.
func (n *Node) prepareToRelay(m *message, cost metric.Cost, back *route, taken bool) {
	m.hops++
	n.neighbours.nameLossy(m)
	// Whoever hears the request will route to its originator through this node, so it
	// must advertise the route that it really has.
	if !taken {
		m.secondhand = true
		if back.valid() {
			m.origSeq, m.hops, back.inheritsSeq = back.seq, back.hops, false
		}
	}
	m.dstSeq = m.dstSeq.atLeast(n.routes.knownSeq(m.dst))
	if !m.origin.node.IsValid() {
		m.origin = n.routes.knownOrigin(m.dst)
	}
	if m.binding.present() {
		m.binding.seq = m.binding.seq.atLeast(n.routes.defaults.boundSeq(m.orig))
	}
	m.destinationOnly = m.destinationOnly || n.afterReboot()
	if m.metric != 0 {
		m.cost, m.path = cost, append(m.path, n.self())
	}
}

// answerFromTable replies in the destination's stead if this node's route is fresh
// enough (RFC 3561 §6.6.2), and tells the destination if asked to (§6.6.3).
func (n *Node) answerFromTable(m *message, from *neighbour, back *route) bool {
	if m.destinationOnly || m.metric != 0 {
		return false
	}
	r := n.routes.active(m.dst)
	if r == nil || r.inheritsSeq || r.network.IsValid() || r.seq == 0 || m.dstSeq.after(r.seq) || r.via == from ||
		r.expires < n.now+n.cfg.ringTraversalTime(m.hops) {
		return false
	}
	reply := message{kind: kindReply, orig: m.orig}
	n.advertise(&reply, r, false)
	n.out.reply(&reply, r, from)
	if !back.valid() {
		return true
	}
	back.precursors.add(r.via)
	if m.gratuitous {
		reply = message{kind: kindReply, orig: m.dst}
		n.advertise(&reply, back, false)
		n.out.reply(&reply, back, r.via)
	}
	return true
}
