package aodv

import (
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

// idWindow is how far behind the latest request ID one still counts as an old copy.
// Anything else is new: a node starts from a random ID.
const idWindow = 1 << 16

// A copy waits delayFactor times the milliseconds that it has just gained, up to longestDelay.
const (
	delayFactor  = 3.0
	longestDelay = 60.0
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

	previous    *neighbour  // that sent the copy with the fewest hops
	fewestHops  int         // of any copy
	best        metric.Path // of any copy
	bestPenalty penalty
	cheapest    *neighbour // that sent the copy of least cost
	leastCost   metric.Cost
	passed      int // copies forwarded or answered
	offers      int
	returned    int // replies sent back to previous

	copies int     // heard since the first
	budget *bucket // from which it was taken up

	timer   timer
	waiting copyToSend
	choice  *choice // at the destination, while it collects copies
}

// A flooder remembers requests, and broadcasts them.
type flooder struct {
	*env
	table[floodKey, flood]
	out      *sender
	repeater *repeater
	last     *flood // that was looked up

	// Senders' addresses can be made up, so they cannot use up the room of the neighbours that have answered this node.
	ofConfirmed, ofUnconfirmed bucket
}

func newFlooder(e *env, neighbours *neighbourTable, ch *channel, out *sender) *flooder {
	rp := &repeater{env: e, neighbours: neighbours, channel: ch, out: out, coverages: map[floodKey]*coverage{}}
	fl := &flooder{env: e, out: out, repeater: rp}
	fl.table = newTable[floodKey](e.cfg.mostFloods(), fl.spent)
	return fl
}

// current returns the record of a recent request, or nil.
func (fl *flooder) current(orig, dst netip.Addr) *flood {
	if f := fl.entries[floodKey{orig, dst}]; f != nil && fl.now < f.expires {
		return f
	}
	return nil
}

// record returns the record of a request, and whether this is its first copy.
// The record is nil for a request that has been overtaken, or for which there is no room.
func (fl *flooder) record(m *message, from *neighbour) (f *flood, first bool) {
	key := floodKey{m.orig, m.dst}
	// Copies of one request come in a burst, and most of a flood's cost is in turning them away.
	if f = fl.last; f == nil || f.floodKey != key || fl.now >= f.expires {
		f = fl.entries[key]
		fl.last = f
	}
	switch {
	case f == nil || fl.now >= f.expires:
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
	budget := fl.budget(from)
	if !budget.allow(fl.now, fl.cfg.RelayRateLimit) {
		fl.stats.RequestsLimited++
		return nil, false
	}
	if f == nil {
		fl.sweep(fl.now) // an old record is of no use, and there is one for each pair of nodes
		if f = fl.add(fl.now, key); f == nil {
			fl.stats.TableFull++
			return nil, false
		}
		f.timer.fire = func() { fl.due(f) }
	}
	fl.timers.stop(&f.timer)
	if f.choice != nil {
		fl.timers.stop(&f.choice.timer)
	}
	fl.repeater.uncover(key)
	*f = flood{floodKey: key, id: m.id, origSeq: m.origSeq, expires: fl.now + fl.cfg.pathDiscoveryTime(), budget: budget, timer: f.timer}
	f.binding = m.binding.clone()
	return f, true
}

func (fl *flooder) spent(f *flood) bool {
	return fl.now >= f.expires && !f.timer.pending() && f.choice == nil
}

// weigh records a copy, and says in which ways it beats the earlier ones.
func (f *flood) weigh(by metric.Metric, p metric.Path, t penalty, from *neighbour, first bool) (better, shorter bool) {
	if better = first || by.Better(p, f.best); better {
		f.best, f.bestPenalty = p, t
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

func (fl *flooder) prepareCopy(m *message, ttl int) copyToSend {
	return copyToSend{Datagram{TTL: octet(ttl), Payload: m.encode()}, fl.out.stamper.stamps(m), m.thinnable() && fl.cfg.Thin > 0}
}

// broadcastCopy sends a request, and sees to it that it crosses the lossy links.
func (fl *flooder) broadcastCopy(key floodKey, c copyToSend) {
	var s stamp
	if c.stamped {
		s = fl.out.stamper.onBroadcast()
	}
	fl.out.transmit(kindRequest, c.Datagram, s)
	fl.repeater.followUp(key, c.Datagram)
}

// originate sends a request of this node's own.
func (fl *flooder) originate(m *message, ttl int) {
	fl.repeater.cover(m, &fl.ofConfirmed)
	fl.broadcastCopy(floodKey{m.orig, m.dst}, fl.prepareCopy(m, ttl))
}

// forwards reports whether a relay has a copy to send for one that is not the first.
func (fl *flooder) forwards(f *flood, m *message, better bool) bool {
	return m.metric != 0 && (f.passed <= fl.cfg.Duplicates || fl.cfg.ETX && better && f.timer.pending())
}

// rebroadcast forwards a copy after a random delay, since the neighbours that heard it
// would otherwise all collide. A better copy takes the place of one that still waits.
func (fl *flooder) rebroadcast(f *flood, m *message, ttl int, better bool, added metric.Cost) {
	due := func() Time { return fl.now + fl.jitter() + fl.forwardingDelay(m.metric, added) }
	if f.timer.pending() && better {
		if f.waiting = fl.prepareCopy(m, ttl); fl.metrics.relaxes(m.metric) {
			fl.timers.setBy(&f.timer, due())
		}
		return
	}
	if f.timer.pending() {
		fl.due(f)
	}
	f.passed++
	f.waiting = fl.prepareCopy(m, ttl)
	fl.repeater.cover(m, f.budget)
	fl.timers.set(&f.timer, due())
}

func (fl *flooder) due(f *flood) {
	if f.waiting.thinnable && f.copies >= fl.cfg.Thin {
		fl.stats.RequestsThinned++
		fl.repeater.uncover(f.floodKey)
	} else {
		fl.broadcastCopy(f.floodKey, f.waiting)
	}
	f.waiting = copyToSend{}
}

// forwardingDelay holds a copy back by what this node adds to its cost, where costs are times. The best
// copy then tends to come first, so that few need to follow it.
func (fl *flooder) forwardingDelay(id metric.ID, added metric.Cost) time.Duration {
	if !fl.metrics.relaxes(id) {
		return 0
	}
	return time.Duration(min(delayFactor*float64(added), longestDelay) * float64(time.Millisecond))
}

// withinShare reports whether a request from a neighbour is to be looked at. One that is refused
// still costs a tenth, so a neighbour at ten times its share is shut out until it slows down, and
// the mesh is spared its floods altogether.
func (fl *flooder) withinShare(from *neighbour) bool {
	share := 2 * fl.cfg.RelayRateLimit
	if from.requests.allow(fl.now, share) {
		return true
	}
	from.requests = min(from.requests+bucket(time.Second/Time(10*share)), bucket(fl.now+2*time.Second))
	return false
}

// budget is the bucket for the floods that a neighbour brings.
func (fl *flooder) budget(from *neighbour) *bucket {
	if from.confirmed > 0 {
		return &fl.ofConfirmed
	}
	return &fl.ofUnconfirmed
}
