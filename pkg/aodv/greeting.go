package aodv

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

const (
	// greetingInterval is the mean time between greetings.
	greetingInterval = 100 * time.Millisecond
	// crowdedStride is how many greetings one stands for on a crowded channel.
	crowdedStride = 3
	// The last listingGreetings of a run list the neighbours that are heard, up to mostListed.
	listingGreetings, mostListed = 6, 32
)

// A greeter sends a run of broadcasts when its node joins a mesh. The neighbours do the same in
// return, so that every link is known and measured before the first search needs it.
type greeter struct {
	timer     timer
	id        uint32 // of the request that the run repeats
	sent      int
	left      int
	solicits  int  // how many of those left ask for greetings in return
	last      Time // when the last one went
	listening Time // since when the node has been able to hear
}

// greetings is what a node keeps of one neighbour's.
type greetings struct {
	listed        []heardNode
	answeredUntil Time // its present run has been answered
	unlisted      bool // the last one did not say how well this node is heard
}

// A heardNode is a node that a neighbour hears, and how well.
type heardNode struct {
	addr     netip.Addr
	delivery share
}

// hears is the share of a node's broadcasts that reach the neighbour, or 0 if it has not said.
func (g *greetings) hears(addr netip.Addr) float64 {
	if i := slices.IndexFunc(g.listed, func(h heardNode) bool { return h.addr == addr }); i >= 0 {
		return g.listed[i].delivery.ratio()
	}
	return 0
}

// Greet has the node measure its links by a few seconds of broadcasts, if its [Config] has Greetings,
// and announce its networks.
// The host calls it when the node can first send, and whenever an interface has come up.
func (n *Node) Greet(now Time) {
	n.tick(now)
	n.greeter.listening, n.greeter.solicits = n.now, n.cfg.Greetings
	n.startGreetings()
	n.announce(2, announcementEcho)
}

// measureAfresh drops what is known of the links, when ETX has been turned on or off.
func (n *Node) measureAfresh() {
	for _, nb := range n.known {
		nb.delivery, nb.greetings, nb.rate.probes = delivery{}, greetings{}, 0
	}
	n.timers.stop(&n.greeter.timer)
	n.greeter.left = 0
	n.Greet(n.now)
}

// startGreetings begins a run, or extends the present one to a whole run from now.
func (n *Node) startGreetings() {
	g := &n.greeter
	if !n.cfg.ETX || n.cfg.Greetings == 0 {
		return
	}
	if g.left == 0 {
		g.id, g.sent = n.requests.next(), 0
		n.timers.set(&g.timer, n.now+n.around(greetingInterval))
	}
	g.left = n.cfg.Greetings
}

// sendGreeting broadcasts a request for this node itself, which any AODV node takes and none passes on.
func (n *Node) sendGreeting() {
	g := &n.greeter
	if g.left == 0 {
		n.verifyUnlisted()
		return
	}
	m := message{kind: kindRequest, destinationOnly: true, id: g.id, dst: n.self(), orig: n.self(), origSeq: n.seq}
	if g.left <= listingGreetings {
		m.heard = n.bestHeard()
	}
	s := n.broadcastStamp()
	s.greetings, s.solicits = octet(g.sent+1), g.solicits > 0
	n.stats.Greetings++
	n.transmit(m.kind, Datagram{TTL: 1, Payload: m.encode()}, s)

	stride := 1
	if len(n.known) > 0 && n.crowded(n.known[0]) {
		stride = crowdedStride
	}
	g.sent, g.left, g.solicits, g.last = g.sent+1, max(g.left-stride, 0), max(g.solicits-stride, 0), n.now
	if g.left == 0 {
		stride = listingGreetings // the neighbours' runs end a little later
	}
	n.timers.set(&g.timer, n.now+n.around(Time(stride)*greetingInterval))
}

// bestHeard tells the neighbours how well they are heard, and who else reaches this node.
func (n *Node) bestHeard() (heard []heardNode) {
	for _, nb := range n.known {
		if s := nb.delivery.report(); s != 0 && !nb.absent {
			heard = append(heard, heardNode{nb.Addr, s})
		}
	}
	slices.SortStableFunc(heard, func(a, b heardNode) int { return cmp.Compare(b.delivery, a.delivery) })
	return heard[:min(len(heard), mostListed)]
}

// verifyUnlisted exchanges counts by unicast where the greetings did not, one neighbour at a time.
func (n *Node) verifyUnlisted() {
	i := slices.IndexFunc(n.known, func(nb *neighbour) bool { return nb.unlisted })
	if i < 0 {
		return
	}
	nb := n.known[i]
	if nb.unlisted = false; !n.crowded(nb) {
		n.verify(nb)
	}
	n.timers.set(&n.greeter.timer, n.now+n.jitter())
}

func (m *message) isGreeting() bool {
	return m.kind == kindRequest && m.dst == m.orig && m.purpose != forAnnouncement
}

// onGreeting answers each of a neighbour's runs once.
func (n *Node) onGreeting(m *message, s stamp, from *neighbour) {
	if !n.cfg.ETX {
		return
	}
	if s.solicits && n.now >= from.answeredUntil {
		from.answeredUntil = n.now + 2*Time(n.cfg.Greetings)*greetingInterval
		n.startGreetings()
	}
	greeting := n.greeter.timer.pending()
	if from.unlisted = greeting; len(m.heard) == 0 {
		return
	}
	from.listed = slices.Clone(m.heard[:min(len(m.heard), mostListed)])
	if len(n.interfaces) > 1 {
		return // the list does not say which of them is heard
	}
	if ratio := from.hears(n.self()); ratio > 0 {
		from.delivery.reported, from.unlisted = max(ratio, leastDelivery), false
	} else if greeting && len(m.heard) < mostListed {
		from.delivery.reported = leastDelivery // it would have listed this node if it had heard it at all
	}
}

// recentGreetings is the length of the last run, for as long as counts are being exchanged.
func (n *Node) recentGreetings() uint8 {
	if n.now > n.greeter.last+n.cfg.longestRetransmission() {
		return 0
	}
	return octet(n.greeter.sent)
}

// audibleGreetings is the most that this node can have missed of a neighbour's. If it has joined a
// mesh that was running, a run may have been under way, and the first interval then hides none.
func (n *Node) audibleGreetings() int {
	intervals := int((n.now - n.greeter.listening) / greetingInterval)
	if n.onProbation() || n.greeter.listening > n.started {
		return max(intervals-1, 0)
	}
	return intervals
}
