package aodv

import (
	"maps"
	"net/netip"
	"slices"
	"time"
)

// A route to a network hides any longer prefix within it that another node announces, since packets
// that have a route bring no search. So nodes that announce tell each other, and a reply for the wider
// network lists those holes in it. A packet for a hole is trapped like one for any range.

const (
	// mostHoles keeps a reply, and mostAnnounced an announcement, near IPv6's smallest MTU.
	mostHoles, mostAnnounced = 64, 48
	// announcementEcho is the time from the announcement of a change to its one repeat.
	announcementEcho = 2 * time.Second
	// surveyWait is the time that the answers to an announcement are given.
	surveyWait = 100 * time.Millisecond
	// While its networks are in use, a node repeats its announcement at times that double from the first to the longest.
	firstSurvey, longestSurvey = time.Minute, 16 * time.Minute
	// holeTries is how many announcements in a row a hole's owner may leave unanswered.
	holeTries = 3
	// doubtInterval is the least time between two runs of them for a hole that seems dead.
	doubtInterval = 3 * time.Second
)

// An announcer floods its node's networks, and keeps the holes that others make in them.
type announcer struct {
	holes map[netip.Prefix]int // the announcements that each has left unanswered

	left    int // to send
	spacing Time
	timer   timer

	readyAt    Time // until then answers wait for the first survey; 0 before it
	interval   Time
	nextSurvey Time
	nextDoubt  Time
}

// announce floods this node's networks a number of times.
func (n *Node) announce(times int, spacing Time) {
	a := &n.nets.announcer
	if n.site == nil || len(n.nets.Announced) == 0 {
		return
	}
	a.left, a.spacing = max(a.left, times), spacing
	n.timers.setBy(&a.timer, n.now+n.jitter())
}

// sendAnnouncement floods a request for this node itself, which only the owners of holes answer.
func (n *Node) sendAnnouncement() {
	a := &n.nets.announcer
	for _, hole := range slices.SortedFunc(maps.Keys(a.holes), netip.Prefix.Compare) {
		if a.holes[hole] >= holeTries {
			delete(a.holes, hole)
			n.holeChanged(hole)
		}
	}
	if a.left == 0 {
		return
	}
	a.left--
	n.timers.set(&a.timer, n.now+a.spacing)
	for hole := range a.holes {
		a.holes[hole]++
	}
	for networks := range slices.Chunk(n.nets.Announced, mostAnnounced) {
		n.stats.Announcements++
		n.flood(&message{
			kind: kindRequest, purpose: forAnnouncement, destinationOnly: true, id: n.requests.next(),
			dst: n.self(), orig: n.self(), origSeq: n.freshSeq(), metric: n.metrics.recorded, networks: networks,
		}, n.cfg.NetDiameter)
	}
}

// survey announces again, if that is due, when somebody has a use for this node's networks.
// The mesh may not have been whole when it last did.
func (n *Node) survey() {
	a := &n.nets.announcer
	if n.site == nil || n.now < a.nextSurvey {
		return
	}
	if a.readyAt == 0 {
		a.readyAt = n.now + surveyWait
	}
	a.interval = min(max(2*a.interval, firstSurvey), longestSurvey)
	a.nextSurvey = n.now + a.interval
	n.announce(1, announcementEcho)
}

// doubtHole checks on a hole when a search for an address in it has come to flood the whole mesh.
// If its owner has gone, this node answers the next try.
func (n *Node) doubtHole(m *message, ttl int) {
	a := &n.nets.announcer
	if len(a.holes) > 0 && n.seeksEverywhere(m, ttl) && n.announces(m.dst) && !n.speaksFor(m.dst) && n.now >= a.nextDoubt &&
		longest(slices.Collect(maps.Keys(a.holes)), m.dst).IsValid() {
		a.nextDoubt = n.now + doubtInterval
		n.announce(holeTries, 3*surveyWait)
	}
}

// hides reports whether a route to a network would take the packets for a longer prefix.
func (n *Node) hides(network, p netip.Prefix) bool {
	between := func(r netip.Prefix) bool { return r.Bits() > network.Bits() && holds(r, p) }
	return network.Bits() < p.Bits() && holds(network, p) && !slices.ContainsFunc(n.nets.Ranges, between)
}

// hidden returns those of the longer prefixes that one of the networks hides.
func (n *Node) hidden(longer, networks []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(longer), func(p netip.Prefix) bool {
		return !slices.ContainsFunc(networks, func(network netip.Prefix) bool { return n.hides(network, p) })
	})
}

// onAnnouncement takes the first copy of another node's announcement.
func (n *Node) onAnnouncement(m *message, from *neighbour) {
	n.noteHoles(m.networks)
	if s := &n.selection; slices.Contains(m.networks, n.everywhere()) && s.current.hops > 0 && m.orig != s.current.gateway {
		s.lookIn(n.now, 0)
	}
	if own := n.hidden(n.nets.Announced, m.networks); len(own) > 0 {
		n.sendReply(&message{
			kind: kindReply, purpose: forAnnouncement, dst: n.self(), dstSeq: n.freshSeq(), orig: m.orig,
			lifetime: n.cfg.myRouteTimeout(), networks: own[:min(len(own), mostHoles)],
		}, nil, from)
	}
}

// noteHoles takes networks that another node announces.
func (n *Node) noteHoles(networks []netip.Prefix) {
	a := &n.nets.announcer
	for _, p := range n.hidden(networks, n.nets.Announced) {
		_, known := a.holes[p]
		if !known && len(a.holes) == mostHoles || slices.Contains(n.nets.Announced, p) {
			continue
		}
		if a.holes[p] = 0; !known {
			n.holeChanged(p)
		}
	}
}

// holeChanged has the sources search again, since a reply is what tells them of holes.
func (n *Node) holeChanged(hole netip.Prefix) {
	a := &n.nets.announcer
	a.interval, a.nextSurvey = 0, min(a.nextSurvey, n.now+firstSurvey)
	n.syncHoles(nil)
	n.withdrawAnswers(func(s served) bool { return s.announced.Overlaps(hole) })
}

// holesIn lists the holes in a network that this node offers.
func (n *Node) holesIn(network netip.Prefix) []netip.Prefix {
	holes := slices.SortedFunc(maps.Keys(n.nets.announcer.holes), netip.Prefix.Compare)
	return slices.DeleteFunc(holes, func(p netip.Prefix) bool { return !holds(network, p) })
}

// syncHoles works out the holes in this node's networks and routes, the coming one's included, and has the host trap them.
func (n *Node) syncHoles(coming []netip.Prefix) {
	if n.site == nil {
		return
	}
	own := slices.Collect(maps.Keys(n.nets.announcer.holes))
	traps := slices.Concat(own, coming)
	for _, r := range n.validRoutes() {
		traps = append(traps, r.holes...)
	}
	slices.SortFunc(traps, netip.Prefix.Compare)
	traps = slices.DeleteFunc(slices.Compact(traps), func(p netip.Prefix) bool { return n.admitNetwork(p) != nil })
	n.nets.holes = slices.Concat(own, traps)
	if !slices.Equal(traps, n.nets.traps) {
		n.nets.traps = traps
		n.site.SetTraps(slices.Clone(traps))
	}
}
