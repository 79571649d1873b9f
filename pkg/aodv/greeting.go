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
	*env
	neighbours *neighbourTable
	channel    *channel
	out        *sender
	stamper    *stamper

	timer    timer
	id       uint32 // of the request that the run repeats
	left     int
	solicits int // how many of those left ask for greetings in return
}

func newGreeter(e *env, neighbours *neighbourTable, ch *channel, out *sender) *greeter {
	g := &greeter{env: e, neighbours: neighbours, channel: ch, out: out, stamper: out.stamper}
	g.timer.fire = g.send
	return g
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
	n.greeter.solicit()
	n.gateway.announcer.announce(2, announcementEcho)
}

// solicit begins a run that asks for greetings in return.
func (g *greeter) solicit() {
	g.stamper.listening, g.solicits = g.now, g.cfg.Greetings
	g.start()
}

// reset drops what is known of the links, when ETX has been turned on or off.
func (g *greeter) reset() {
	for _, nb := range g.neighbours.known {
		nb.delivery, nb.greetings, nb.losses.probes = delivery{}, greetings{}, 0
	}
	g.timers.stop(&g.timer)
	g.left = 0
}

// start begins a run, or extends the present one to a whole run from now.
func (g *greeter) start() {
	if !g.cfg.ETX || g.cfg.Greetings == 0 {
		return
	}
	if g.left == 0 {
		g.id, g.stamper.greetings = g.requests.next(), 0
		g.timers.set(&g.timer, g.now+g.around(greetingInterval))
	}
	g.left = g.cfg.Greetings
}

// send broadcasts a request for this node itself, which any AODV node takes and none passes on.
func (g *greeter) send() {
	if g.left == 0 {
		g.verifyUnlisted()
		return
	}
	m := message{kind: kindRequest, destinationOnly: true, id: g.id, dst: g.self(), orig: g.self(), origSeq: g.seq}
	if g.left <= listingGreetings {
		m.heard = g.bestHeard()
	}
	s := g.stamper.onGreeting()
	s.solicits = g.solicits > 0
	g.stats.Greetings++
	g.out.transmit(m.kind, Datagram{TTL: 1, Payload: m.encode()}, s)

	stride := 1
	if len(g.neighbours.known) > 0 && g.channel.crowded(g.neighbours.known[0]) {
		stride = crowdedStride
	}
	g.left, g.solicits = max(g.left-stride, 0), max(g.solicits-stride, 0)
	if g.left == 0 {
		stride = listingGreetings // the neighbours' runs end a little later
	}
	g.timers.set(&g.timer, g.now+g.around(Time(stride)*greetingInterval))
}

// bestHeard tells the neighbours how well they are heard, and who else reaches this node.
func (g *greeter) bestHeard() (heard []heardNode) {
	for _, nb := range g.neighbours.known {
		if s := nb.delivery.report(); s != 0 && !nb.absent {
			heard = append(heard, heardNode{nb.Addr, s})
		}
	}
	slices.SortStableFunc(heard, func(a, b heardNode) int { return cmp.Compare(b.delivery, a.delivery) })
	return heard[:min(len(heard), mostListed)]
}

// verifyUnlisted exchanges counts by unicast where the greetings did not, one neighbour at a time.
func (g *greeter) verifyUnlisted() {
	i := slices.IndexFunc(g.neighbours.known, func(nb *neighbour) bool { return nb.unlisted })
	if i < 0 {
		return
	}
	nb := g.neighbours.known[i]
	if nb.unlisted = false; !g.channel.crowded(nb) {
		g.out.verify(nb)
	}
	g.timers.set(&g.timer, g.now+g.jitter())
}

func (m *message) isGreeting() bool {
	return m.kind == kindRequest && m.dst == m.orig && m.purpose != forAnnouncement
}

// onGreeting answers each of a neighbour's runs once.
func (g *greeter) onGreeting(m *message, s stamp, from *neighbour) {
	if !g.cfg.ETX {
		return
	}
	if s.solicits && g.now >= from.answeredUntil {
		from.answeredUntil = g.now + 2*Time(g.cfg.Greetings)*greetingInterval
		g.start()
	}
	greeting := g.timer.pending()
	if from.unlisted = greeting; len(m.heard) == 0 {
		return
	}
	from.listed = slices.Clone(m.heard[:min(len(m.heard), mostListed)])
	if len(g.neighbours.interfaces) > 1 {
		return // the list does not say which of them is heard
	}
	if ratio := from.hears(g.self()); ratio > 0 {
		from.delivery.reported, from.unlisted = max(ratio, leastDelivery), false
	} else if greeting && len(m.heard) < mostListed {
		from.delivery.reported = leastDelivery // it would have listed this node if it had heard it at all
	}
}
