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
	timer     timer
}

// A responder is a node as the destination of requests (RFC 3561 §6.6.1).
type responder struct {
	*env
	nets    *networks
	routes  *routeTable
	out     *sender
	floods  *flooder
	gateway *gateway
}

// answer handles a copy of a request for this node that is the first, or beats the others.
// The first is answered at once, so that data flows. A metric's other copies are
// collected for a second reply (Hsu and Feng §3.2).
func (rs *responder) answer(f *flood, m *message, from *neighbour, better, shorter bool) {
	gateway := !rs.owns(m.dst)
	if gateway {
		f.dstSeq, f.scope = f.dstSeq.atLeast(m.dstSeq), m.scope
		f.binding.seq = f.binding.seq.atLeast(m.binding.seq)
		rs.gateway.announcer.reannounce()
	} else {
		rs.seq = rs.seq.atLeast(m.dstSeq)
	}
	first := f.passed == 0 && f.choice == nil
	reply := func(why purpose, wins bool) {
		if wins && f.passed <= rs.cfg.Duplicates {
			rs.sendAnswer(f, &message{purpose: why, metric: m.metric}, m.path, from)
		}
	}
	switch {
	case len(m.rejoin) > 0:
		reply(forRejoin, shorter)
	case gateway && first && rs.now < rs.gateway.announcer.readyAt: // the answer must list the network's holes
		rs.collect(f, m, from, true, rs.gateway.announcer.readyAt)
	case f.choice != nil:
		f.choice.note(m, from, better, shorter)
		f.choice.changed = true
	case m.metric == 0 || m.directed():
		reply(m.purpose, shorter)
	case rs.cfg.ReplyWait == 0 && first:
		reply(m.purpose, true)
	case rs.cfg.ReplyWait == 0: // as DCAR does
		reply(forBetter, better)
	case first:
		// A source that has a route can wait for the best. A gateway has one number for each
		// request, and so one answer, which it must not keep back for long.
		owed := gateway || m.purpose == forBetter
		reply(m.purpose, !owed)
		wait := rs.cfg.ReplyWait
		if gateway {
			wait /= 4
		}
		rs.collect(f, m, from, owed, rs.now+wait)
	}
}

// collect has a request's further copies weighed until a time. owed says that the first has had no answer.
func (rs *responder) collect(f *flood, m *message, from *neighbour, owed bool, until Time) {
	f.choice = &choice{metric: m.metric, changed: owed, timer: timer{fire: func() { rs.decide(f) }}}
	f.choice.note(m, from, true, true)
	rs.timers.set(&f.choice.timer, until)
}

func (c *choice) note(m *message, from *neighbour, better, shorter bool) {
	if better {
		c.best, c.via = append(c.best[:0], m.path...), from
	}
	if shorter {
		c.shortest, c.worthTest = append(c.shortest[:0], m.path...), !m.overFaulty
	}
}

// decide sends the second reply: for a better path, or to name a shorter one that the
// source can return to.
func (rs *responder) decide(f *flood) {
	c := f.choice
	f.choice = nil
	if !c.changed || !rs.nets.speaksFor(f.dst) {
		return
	}
	reply := message{purpose: forBetter, metric: c.metric}
	if c.worthTest && len(c.shortest) < len(c.best) && rs.owns(f.dst) {
		reply.shorter = slices.Concat(c.shortest, []netip.Addr{f.dst})
	}
	rs.sendAnswer(f, &reply, c.best, c.via)
}

// sendAnswer completes a reply and sends it back over the request's relays. Every answer
// has a fresh number, so that it replaces the one before whatever its length.
func (rs *responder) sendAnswer(f *flood, reply *message, relays []netip.Addr, to *neighbour) {
	f.passed++
	reply.kind, reply.dst, reply.orig = kindReply, f.dst, f.orig
	if rs.owns(f.dst) {
		reply.dstSeq = rs.freshSeq()
	} else {
		rs.gateway.answer(f, reply)
	}
	reply.lifetime = rs.cfg.myRouteTimeout()
	reply.retrace(relays, &rs.metrics)
	rs.correctOriginator(reply)
	rs.out.reply(reply, nil, to)
}

// retrace has a reply go back over a request's relays, unless it is to find its own way.
func (m *message) retrace(relays []netip.Addr, ms *metrics) {
	if len(relays) > 0 && (!ms.relaxes(m.metric) || m.directed()) {
		m.ahead = slices.Concat([]netip.Addr{m.orig}, relays[:len(relays)-1])
		slices.Reverse(m.ahead)
	}
}

// layReturn makes the return direction follow a route that a metric chose: the source
// sends a reply for itself along it.
func (rs *responder) layReturn(r *route) {
	m := message{
		kind: kindReply, purpose: forReturn, metric: r.metric,
		dst: rs.self(), dstSeq: rs.freshSeq(), orig: r.dst, lifetime: rs.cfg.myRouteTimeout(),
	}
	if r.bound != nil { // the relays have no route to the gateway's own address
		m.orig, m.ahead = r.bound.gateway, slices.Concat(r.relays, []netip.Addr{r.bound.gateway})[1:]
	}
	rs.out.reply(&m, nil, r.via)
}

// correctOriginator tells a node that has lost its sequence number how far it had got.
func (rs *responder) correctOriginator(m *message) {
	f, back := rs.floods.current(m.orig, m.dst), rs.routes.entries[m.orig]
	if f != nil && back != nil && back.seq.after(f.origSeq) {
		m.origSeq = m.origSeq.atLeast(back.seq)
	}
}
