package aodv

import (
	"cmp"
	"slices"
	"time"
)

const (
	// mostMiss is the chance of having missed a request at which a neighbour is left alone.
	mostMiss = 0.03
	// mostRepeats bounds the frames that a node sends for one request after its broadcast.
	mostRepeats = 16
	// nearlyAsWell is the share of this node's delivery to a neighbour at which another's will do.
	nearlyAsWell = 0.75
	// lastTryDelivery is the most that a link is trusted with a search's last try.
	lastTryDelivery = 0.5
	// longestAbsence is how long a last try still goes to a neighbour that has stopped answering.
	longestAbsence = 10 * time.Minute
)

// A coverage repeats a request until each neighbour on a lossy link has probably got it. A broadcast
// has one try, and a mesh that hangs together by poor links loses most floods at one of them.
type coverage struct {
	floodKey
	id        uint32
	lastTry   bool
	request   Datagram // once it has been broadcast
	listeners []listener
	repeats   int
	budget    *bucket
	timer     timer
}

// A listener is a neighbour that has not been heard with the request.
type listener struct {
	*neighbour
	ratio float64 // of this node's broadcasts that reach it
	miss  float64 // the chance that no copy has
}

// A repeater keeps the coverage of each request that its node sends.
type repeater struct {
	*env
	neighbours *neighbourTable
	channel    *channel
	out        *sender
	coverages  map[floodKey]*coverage
}

func (rp *repeater) dropInterface(iface int) {
	for _, c := range rp.coverages {
		c.listeners = slices.DeleteFunc(c.listeners, func(l listener) bool { return l.Interface == iface })
	}
}

// cover lists the neighbours that a request may miss. A search's first try goes without, and so
// costs what it would in a mesh with no loss.
func (rp *repeater) cover(m *message, budget *bucket) {
	key := floodKey{m.orig, m.dst}
	rp.uncover(key)
	if !rp.cfg.Retransmit || m.thinnable() || !rp.out.stamper.stamps(m) {
		return
	}
	var listeners []listener
	for _, nb := range rp.neighbours.known {
		ratio := nb.delivery.out()
		if m.lastTry {
			ratio = min(ratio, lastTryDelivery)
		}
		passed := nb.Addr == m.orig || slices.Contains(m.path, nb.Addr)
		if 1-ratio > mostMiss && !passed && (!nb.absent || m.lastTry && rp.now < nb.heard+longestAbsence) {
			listeners = append(listeners, listener{nb, ratio, 1})
		}
	}
	if len(listeners) > 0 {
		c := &coverage{floodKey: key, id: m.id, lastTry: m.lastTry, listeners: listeners, budget: budget}
		c.timer.fire = func() { rp.repeat(c) }
		rp.coverages[key] = c
	}
}

func (rp *repeater) uncover(key floodKey) {
	if c := rp.coverages[key]; c != nil {
		rp.timers.stop(&c.timer)
		delete(rp.coverages, key)
	}
}

// overhear takes a neighbour's copy of a request as its acknowledgement, and as a copy for those that
// hear it. Of two nodes that reach a listener about as well, the one that sends first sees to it.
func (rp *repeater) overhear(m *message, from *neighbour) {
	if len(rp.coverages) == 0 {
		return
	}
	c := rp.coverages[floodKey{m.orig, m.dst}]
	if c == nil || c.id != m.id {
		return
	}
	sentFirst := c.timer.pending()
	left := c.listeners[:0]
	for _, l := range c.listeners {
		theirs := l.hears(from.Addr)
		if c.lastTry {
			theirs = min(theirs, lastTryDelivery)
		}
		l.miss *= 1 - theirs
		if l.Addr != from.Addr && (sentFirst || c.lastTry || theirs < nearlyAsWell*l.ratio) {
			left = append(left, l)
		}
	}
	c.listeners = left
}

// followUp starts on a request that has just been broadcast. A last try first gives
// the neighbours time to be heard, since most of them have it.
func (rp *repeater) followUp(key floodKey, request Datagram) {
	c := rp.coverages[key]
	if c == nil {
		return
	}
	c.request = request
	c.noteBroadcast()
	wait := rp.cfg.Jitter
	if c.lastTry {
		wait = rp.cfg.ackWait()
	}
	rp.timers.set(&c.timer, rp.now+wait+rp.jitter())
}

// repeat broadcasts again while that should reach a neighbour or more. After that a unicast,
// with its several tries, does more.
func (rp *repeater) repeat(c *coverage) {
	c.listeners = slices.DeleteFunc(c.listeners, func(l listener) bool { return l.miss <= mostMiss || rp.channel.crowded(l.neighbour) })
	if len(c.listeners) == 0 || c.repeats == mostRepeats || !rp.mayRepeat(c.budget) {
		rp.uncover(c.floodKey)
		return
	}
	c.repeats++
	if c.broadcastReach() >= 1 {
		rp.stats.Retransmissions++
		c.noteBroadcast()
		rp.out.transmit(kindRequest, c.request, stamp{})
	} else {
		rp.unicast(c.request, c.likeliestMiss())
	}
	rp.timers.set(&c.timer, rp.now+rp.jitter())
}

func (c *coverage) noteBroadcast() {
	for i := range c.listeners {
		c.listeners[i].miss *= 1 - c.listeners[i].ratio
	}
}

// broadcastReach is how many more neighbours a broadcast is expected to reach.
func (c *coverage) broadcastReach() (reach float64) {
	for _, l := range c.listeners {
		reach += l.miss * l.ratio
	}
	return reach
}

func (c *coverage) likeliestMiss() *listener {
	most := slices.MaxFunc(c.listeners, func(a, b listener) int { return cmp.Compare(a.miss, b.miss) })
	return &c.listeners[slices.Index(c.listeners, most)]
}

// unicast hands a request to one listener. A neighbour that has long been silent is asked whether it is still there.
func (rp *repeater) unicast(request Datagram, to *listener) {
	to.miss *= unicastLoss(to.ratio)
	request.Peer = to.Hop
	if rp.out.unicast(kindRequest, request, to.neighbour, stamp{}) {
		rp.stats.Retransmissions++
	}
	if !to.absent && rp.now > to.heard+rp.cfg.deletePeriod() {
		rp.out.verify(to.neighbour)
	}
}

// mayRepeat charges a repeat double, and only while the bucket is over half full, so that new floods come first.
func (rp *repeater) mayRepeat(budget *bucket) bool {
	return Time(*budget) < rp.now+time.Second/2 && budget.allow(rp.now, (rp.cfg.RelayRateLimit+1)/2)
}
