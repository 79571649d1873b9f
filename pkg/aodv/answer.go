package aodv

import (
	"net/netip"
	"slices"

	"mcrd/internal/metric"
)

// A choice is a destination's view of the paths over which one request has come.
type choice struct {
	metric    metric.ID
	best      []netip.Addr // relays, from the source's end
	via       *neighbour   // the last of them
	shortest  []netip.Addr
	worthTest bool // what ails the shortest path may pass, as load does
	changed   bool // the source has not been told all of this
}

// answer handles a copy of a request for this node that is the first, or beats the others.
// The first is answered at once, so that data flows. A metric's other copies are
// collected for a second reply (Hsu and Feng §3.2).
func (n *Node) answer(f *flood, m *message, from *neighbour, better, shorter bool) {
	gateway := !n.owns(m.dst)
	if gateway {
		f.dstSeq, f.scope = f.dstSeq.atLeast(m.dstSeq), m.scope
		f.binding.seq = f.binding.seq.atLeast(m.binding.seq)
		n.survey()
	} else {
		n.seq = n.seq.atLeast(m.dstSeq)
	}
	first := f.passed == 0 && f.choice == nil
	reply := func(why purpose, wins bool) {
		if wins && f.passed <= n.cfg.Duplicates {
			n.sendAnswer(f, &message{purpose: why, metric: m.metric}, m.trail, from)
		}
	}
	switch {
	case len(m.rejoin) > 0:
		reply(forRejoin, shorter)
	case gateway && first && n.now < n.nets.announcer.readyAt: // the answer must list the network's holes
		f.choice = &choice{metric: m.metric, changed: true}
		f.choice.note(m, from, true, true)
		n.timers.set(&f.timer, n.nets.announcer.readyAt)
	case f.choice != nil:
		f.choice.note(m, from, better, shorter)
		f.choice.changed = true
	case m.metric == 0 || m.directed():
		reply(m.purpose, shorter)
	case n.cfg.ReplyWait == 0 && first:
		reply(m.purpose, true)
	case n.cfg.ReplyWait == 0: // as DCAR does
		reply(forBetter, better)
	case first:
		// A source that has a route can wait for the best. A gateway has one number for each
		// request, and so one answer, which it must not keep back for long.
		f.choice = &choice{metric: m.metric, changed: gateway || m.purpose == forBetter}
		f.choice.note(m, from, true, true)
		reply(m.purpose, !f.choice.changed)
		wait := n.cfg.ReplyWait
		if gateway {
			wait /= 4
		}
		n.timers.set(&f.timer, n.now+wait)
	}
}

func (c *choice) note(m *message, from *neighbour, better, shorter bool) {
	if better {
		c.best, c.via = append(c.best[:0], m.trail...), from
	}
	if shorter {
		c.shortest, c.worthTest = append(c.shortest[:0], m.trail...), !m.overFaulty
	}
}

// decide sends the second reply: for a better path, or to name a shorter one that the
// source can return to.
func (n *Node) decide(f *flood) {
	c := f.choice
	f.choice = nil
	if !c.changed || !n.speaksFor(f.dst) {
		return
	}
	reply := message{purpose: forBetter, metric: c.metric}
	if c.worthTest && len(c.shortest) < len(c.best) && n.owns(f.dst) {
		reply.shorter = slices.Concat(c.shortest, []netip.Addr{f.dst})
	}
	n.sendAnswer(f, &reply, c.best, c.via)
}

// sendAnswer completes a reply and sends it back over the request's relays. Every answer
// has a fresh number, so that it replaces the one before whatever its length.
func (n *Node) sendAnswer(f *flood, reply *message, relays []netip.Addr, to *neighbour) {
	f.passed++
	reply.kind, reply.dst, reply.orig = kindReply, f.dst, f.orig
	if n.owns(f.dst) {
		reply.dstSeq = n.freshSeq()
	} else {
		n.answerForNetwork(f, reply)
	}
	reply.lifetime = n.cfg.myRouteTimeout()
	n.layAhead(reply, relays)
	n.correctOriginator(reply)
	n.sendReply(reply, nil, to)
}

// layAhead has a reply go back over a request's relays, unless it is to find its own way.
func (n *Node) layAhead(reply *message, relays []netip.Addr) {
	if len(relays) > 0 && (!n.metrics.relaxes(reply.metric) || reply.directed()) {
		reply.ahead = slices.Concat([]netip.Addr{reply.orig}, relays[:len(relays)-1])
		slices.Reverse(reply.ahead)
	}
}

// layReturn makes the return direction follow a route that a metric chose: the source
// sends a reply for itself along it.
func (n *Node) layReturn(r *route) {
	m := message{
		kind: kindReply, purpose: forReturn, metric: r.metric,
		dst: n.self(), dstSeq: n.freshSeq(), orig: r.dst, lifetime: n.cfg.myRouteTimeout(),
	}
	if r.bound != nil { // the relays have no route to the gateway's own address
		m.orig, m.ahead = r.bound.gateway, slices.Concat(r.relays, []netip.Addr{r.bound.gateway})[1:]
	}
	n.sendReply(&m, nil, r.via)
}
