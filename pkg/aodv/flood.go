package aodv

import (
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

// idWindow is how far behind the latest request ID one still counts as an old copy.
// Anything else is new: a node starts from a random ID.
const idWindow = 1 << 16

// A copy waits hesitationFactor times the milliseconds that it has just gained, up to mostHesitation.
const (
	hesitationFactor = 3.0
	mostHesitation   = 60.0
)

type floodKey struct{ orig, dst netip.Addr }

// A flood is what a node remembers of the latest request from one node for another.
type flood struct {
	floodKey
	id      uint32
	origSeq Seq
	dstSeq  Seq // the highest that any copy asked for
	scope   netip.Prefix
	binding binding
	expires Time

	previous   *neighbour  // that sent the copy with the fewest hops
	fewestHops int         // of any copy
	best       metric.Path // of any copy
	bestToll   toll
	cheapest   *neighbour // that sent the copy of least cost
	leastCost  metric.Cost
	passed     int // copies forwarded or answered
	offers     int
	returned   int // replies sent back to previous

	copies int     // heard since the first
	budget *bucket // from which it was taken up

	timer   timer
	waiting copyToSend
	choice  *choice // at the destination, while it collects copies
}

// witness returns the record of a request, and whether this is its first copy.
// The record is nil for a request that has been overtaken, or for which there is no room.
func (n *Node) witness(m *message, from *neighbour) (f *flood, first bool) {
	key := floodKey{m.orig, m.dst}
	// Copies of one request come in a burst, and most of a flood's cost is in turning them away.
	if f = n.lastFlood; f == nil || f.floodKey != key || n.now >= f.expires {
		f = n.floods.entries[key]
		n.lastFlood = f
	}
	switch {
	case f == nil || n.now >= f.expires:
	case m.id == f.id && m.binding.present() && !f.binding.present():
		// The copies so far have passed a node that cannot bind, and no bound reply may go back that way.
	case m.id == f.id && m.binding.present() != f.binding.present():
		return nil, false
	case m.id == f.id:
		f.copies++
		return f, false
	case f.id-m.id < idWindow:
		return nil, false
	}
	budget := n.floodBudget(from)
	if !budget.allow(n.now, n.cfg.RelayRateLimit) {
		n.stats.RequestsLimited++
		return nil, false
	}
	if f == nil {
		n.floods.sweep(n.now) // an old record is of no use, and there is one for each pair of nodes
		if f = n.floods.add(n.now, key); f == nil {
			n.stats.TableFull++
			return nil, false
		}
		f.timer.fire = func() { n.floodDue(f) }
	}
	n.timers.stop(&f.timer)
	n.uncover(key)
	*f = flood{floodKey: key, id: m.id, origSeq: m.origSeq, expires: n.now + n.cfg.pathDiscoveryTime(), budget: budget, timer: f.timer}
	f.binding = m.binding.clone()
	return f, true
}

func (n *Node) floodSpent(f *flood) bool { return n.now >= f.expires && !f.timer.pending() }

// weigh records a copy, and says in which ways it beats the earlier ones.
func (f *flood) weigh(by metric.Metric, p metric.Path, t toll, from *neighbour, first bool) (better, shorter bool) {
	if better = first || by.Better(p, f.best); better {
		f.best, f.bestToll = p, t
	}
	if first || p.Cost < f.leastCost {
		f.cheapest, f.leastCost = from, p.Cost
	}
	if shorter = first || p.Hops < f.fewestHops; shorter {
		f.fewestHops, f.previous = p.Hops, from
	}
	return better, shorter
}

// A copyToSend is a request that is ready for the air.
type copyToSend struct {
	Datagram
	stamped, thinnable bool
}

func (n *Node) prepareCopy(m *message, ttl int) copyToSend {
	return copyToSend{Datagram{TTL: octet(ttl), Payload: m.encode()}, n.stamps(m), m.avoidBusy && n.cfg.Thin > 0}
}

// broadcastCopy sends a request, and sees to it that it crosses the lossy links.
func (n *Node) broadcastCopy(key floodKey, c copyToSend) {
	var s stamp
	if c.stamped {
		s = n.broadcastStamp()
	}
	n.transmit(kindRequest, c.Datagram, s)
	n.followUp(key, c.Datagram)
}

// flood sends a request of this node's own.
func (n *Node) flood(m *message, ttl int) {
	n.cover(m, &n.floodsOfPeers)
	n.broadcastCopy(floodKey{m.orig, m.dst}, n.prepareCopy(m, ttl))
}

// forwards reports whether a relay has a copy to send for one that is not the first.
func (n *Node) forwards(f *flood, m *message, better bool) bool {
	return m.metric != 0 && (f.passed <= n.cfg.Duplicates || n.cfg.ETX && better && f.timer.pending())
}

// rebroadcast forwards a copy after a random delay, since the neighbours that heard it
// would otherwise all collide. A better copy takes the place of one that still waits.
func (n *Node) rebroadcast(f *flood, m *message, ttl int, better bool, added metric.Cost) {
	due := func() Time { return n.now + n.jitter() + n.hesitation(m.metric, added) }
	if f.timer.pending() && better {
		if f.waiting = n.prepareCopy(m, ttl); n.metrics.relaxes(m.metric) {
			n.timers.setBy(&f.timer, due())
		}
		return
	}
	if f.timer.pending() {
		n.floodDue(f)
	}
	f.passed++
	f.waiting = n.prepareCopy(m, ttl)
	n.cover(m, f.budget)
	n.timers.set(&f.timer, due())
}

func (n *Node) floodDue(f *flood) {
	switch {
	case f.choice != nil:
		n.decide(f)
	case f.waiting.thinnable && f.copies >= n.cfg.Thin:
		n.stats.RequestsThinned++
		n.uncover(f.floodKey)
	default:
		n.broadcastCopy(f.floodKey, f.waiting)
	}
	f.waiting = copyToSend{}
}

// hesitation holds a copy back by what this node adds to its cost, where costs are times. The best
// copy then tends to come first, so that few need to follow it.
func (n *Node) hesitation(id metric.ID, added metric.Cost) time.Duration {
	if !n.metrics.relaxes(id) {
		return 0
	}
	return time.Duration(min(hesitationFactor*float64(added), mostHesitation) * float64(time.Millisecond))
}

func (n *Node) jitter() time.Duration { return time.Duration(n.rand.Int64N(int64(n.cfg.Jitter) + 1)) }

// around returns a random time from half to one and a half times the mean.
func (n *Node) around(mean time.Duration) time.Duration {
	return mean/2 + time.Duration(n.rand.Int64N(int64(mean)))
}
