package aodv

import (
	"slices"

	"mcrd/internal/metric"
)

// onRequest handles a RREQ (RFC 3561 §6.5).
func (n *Node) onRequest(m *message, from *neighbour, ttl int) {
	if n.owns(m.orig) || slices.Contains(m.trail, n.self()) {
		return
	}
	if n.deaf(from) {
		n.appeal(from)
	}
	if n.ignores(m, from, ttl) {
		return
	}
	if m.purpose == forTrace {
		n.onTrace(m, from)
		return
	}
	if n.shuns(m, from) {
		n.stats.RequestsShunned++
		return
	}
	f, first := n.witness(m, from)
	if f == nil {
		return
	}

	arrived := n.ends(m)
	path, better, shorter := n.weigh(f, m, from, arrived, first)
	if !better && !shorter && !m.directed() {
		return
	}

	back, taken := n.learnReverse(m, from)
	if back == nil {
		return
	}
	defer n.release(back)
	if m.limit != 0 && path.Cost > m.limit || m.tollLimit != 0 && path.Hops > int(m.tollLimit) {
		return // a CONG_TEST or a recheck has failed
	}
	if arrived {
		if !n.yields(m, ttl) {
			n.answer(f, m, from, better, shorter)
		}
		return
	}
	if first && n.answerFromTable(m, from, back) {
		return
	}
	n.serveInPassing(f, m, from, ttl, first, better)

	added := path.Cost - m.cost
	n.prepareToRelay(m, path.Cost, back, taken)
	f.dstSeq = f.dstSeq.atLeast(m.dstSeq)
	switch {
	case m.purpose == forTest:
		n.relayTest(m, from)
	case n.rejoin(m):
	case m.directed() || ttl <= 1:
	case first || n.forwards(f, m, better):
		n.rebroadcast(f, m, ttl-1, better, added)
	}
}

// ignores reports whether a request is to be treated as unheard.
func (n *Node) ignores(m *message, from *neighbour, ttl int) bool {
	// An older or a plain node has lost what these are about.
	stripped := m.isRecheck() && m.metric == 0 || m.purpose == forAnnouncement && len(m.networks) == 0
	return stripped || n.blacklisted(from, m) || m.purpose != forTrace && n.barred(m, from, ttl)
}

// weigh works out the path that a copy has taken, and says in which ways it beats the earlier ones.
func (n *Node) weigh(f *flood, m *message, from *neighbour, arrived, first bool) (path metric.Path, better, shorter bool) {
	path = metric.Path{Cost: n.extendRequest(m, from, arrived), Hops: m.hops + 1}
	if m.metric != 0 {
		path.Hops = len(m.trail) + 1
	}
	path.Hops += int(m.toll)
	by := n.metrics.byID(m.metric)
	// A repair takes the nearest way back to the old path, and a toll counts in no cost that has no term for a link.
	if m.directed() || len(m.rejoin) > 0 || m.toll != f.bestToll && !by.traits.WeighsLinks {
		by = n.metrics.byID(0)
	}
	better, shorter = f.weigh(by, path, m.toll, from, first)
	return path, better, shorter
}

// serveInPassing does what a request that goes on asks of a node with networks.
func (n *Node) serveInPassing(f *flood, m *message, from *neighbour, ttl int, first, better bool) {
	switch {
	case m.binding.present() && better:
		n.sendOffer(f, m, from)
	case m.purpose == forAnnouncement && first:
		n.onAnnouncement(m, from)
	}
	if first {
		n.doubtHole(m, ttl)
	}
}

// learnReverse makes the route back to a request's originator.
func (n *Node) learnReverse(m *message, from *neighbour) (*route, bool) {
	ad := advert{
		dst: m.orig, seq: m.origSeq, hops: m.hops + 1, via: from, secondhand: m.secondhand,
		lifetime: n.cfg.reverseLifetime(m.hops + 1), reason: reasonReverse, toll: m.toll,
	}
	if !m.secondhand {
		ad.trail = m.trail
	}
	return n.learn(&ad)
}

// prepareToRelay turns a request that was received into the one to send on.
func (n *Node) prepareToRelay(m *message, cost metric.Cost, back *route, taken bool) {
	m.hops++
	n.nameLossy(m)
	// Whoever hears the request will route to its originator through this node, so it
	// must advertise the route that it really has.
	if !taken {
		m.secondhand = true
		if back.valid() {
			m.origSeq, m.hops, back.borrowed = back.seq, back.hops, false
		}
	}
	m.dstSeq = m.dstSeq.atLeast(n.knownSeq(m.dst))
	if !m.origin.node.IsValid() {
		m.origin = n.knownOrigin(m.dst)
	}
	if m.binding.present() {
		m.binding.seq = m.binding.seq.atLeast(n.boundSeq(m.orig))
	}
	m.destinationOnly = m.destinationOnly || n.onProbation()
	if m.metric != 0 {
		m.cost, m.trail = cost, append(m.trail, n.self())
	}
}

// answerFromTable replies in the destination's stead if this node's route is fresh
// enough (RFC 3561 §6.6.2), and tells the destination if asked to (§6.6.3).
func (n *Node) answerFromTable(m *message, from *neighbour, back *route) bool {
	if m.destinationOnly || m.metric != 0 {
		return false
	}
	r := n.active(m.dst)
	if r == nil || r.borrowed || r.network.IsValid() || r.seq == 0 || m.dstSeq.after(r.seq) || r.via == from ||
		r.expires < n.now+n.cfg.ringTraversalTime(m.hops) {
		return false
	}
	reply := message{kind: kindReply, orig: m.orig}
	n.advertise(&reply, r, false)
	n.sendReply(&reply, r, from)
	if !back.valid() {
		return true
	}
	back.precursors.add(r.via)
	if m.gratuitous {
		reply = message{kind: kindReply, orig: m.dst}
		n.advertise(&reply, back, false)
		n.sendReply(&reply, back, r.via)
	}
	return true
}
