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
	// answerWait is the time that the answers to an announcement are given.
	answerWait = 100 * time.Millisecond
	// While its networks are in use, a node repeats its announcement at times that double from the first to the longest.
	firstRepeat, longestRepeat = time.Minute, 16 * time.Minute
	// holeTries is how many announcements in a row a hole's owner may leave unanswered.
	holeTries = 3
	// holeCheckInterval is the least time between two runs of them for a hole that seems dead.
	holeCheckInterval = 3 * time.Second
)

// An announcer floods its node's networks, and keeps the holes that others make in them.
type announcer struct {
	*env
	nets   *networks
	routes *routeTable
	out    *sender
	floods *flooder

	left    int // to send
	spacing Time
	timer   timer

	readyAt       Time // until then replies wait for the holes to be known; 0 before the first request
	interval      Time
	nextRepeat    Time
	nextHoleCheck Time
}

// follow drops the holes and answers that the node's networks no longer have room for.
func (a *announcer) follow(news bool) {
	announced := a.nets.Announced
	maps.DeleteFunc(a.nets.ownHoles, func(hole netip.Prefix, _ int) bool {
		return slices.Contains(announced, hole) || len(a.nets.hidden([]netip.Prefix{hole}, announced)) == 0
	})
	a.routes.syncHoles(nil)
	a.withdrawAnswers(func(s served) bool { return !slices.Contains(announced, s.announced) })
	if news {
		a.announce(2, announcementEcho)
	}
}

// announce floods this node's networks a number of times.
func (a *announcer) announce(times int, spacing Time) {
	if a.site == nil || len(a.nets.Announced) == 0 {
		return
	}
	a.left, a.spacing = max(a.left, times), spacing
	a.timers.setBy(&a.timer, a.now+a.jitter())
}

// send floods a request for this node itself, which only the owners of holes answer.
func (a *announcer) send() {
	for _, hole := range slices.SortedFunc(maps.Keys(a.nets.ownHoles), netip.Prefix.Compare) {
		if a.nets.ownHoles[hole] >= holeTries {
			delete(a.nets.ownHoles, hole)
			a.holeChanged(hole)
		}
	}
	if a.left == 0 {
		return
	}
	a.left--
	a.timers.set(&a.timer, a.now+a.spacing)
	for hole := range a.nets.ownHoles {
		a.nets.ownHoles[hole]++
	}
	for networks := range slices.Chunk(a.nets.Announced, mostAnnounced) {
		a.stats.Announcements++
		a.floods.originate(&message{
			kind: kindRequest, purpose: forAnnouncement, destinationOnly: true, id: a.requests.next(),
			dst: a.self(), orig: a.self(), origSeq: a.freshSeq(), metric: a.metrics.recorded, networks: networks,
		}, a.cfg.NetDiameter)
	}
}

// reannounce announces again, if that is due, when somebody has a use for this node's networks.
// The mesh may not have been whole when it last did.
func (a *announcer) reannounce() {
	if a.site == nil || a.now < a.nextRepeat {
		return
	}
	if a.readyAt == 0 {
		a.readyAt = a.now + answerWait
	}
	a.interval = min(max(2*a.interval, firstRepeat), longestRepeat)
	a.nextRepeat = a.now + a.interval
	a.announce(1, announcementEcho)
}

// checkHole checks on a hole when a search for an address in it has come to flood the whole mesh.
// If its owner has gone, this node answers the next try.
func (a *announcer) checkHole(m *message, ttl int) {
	if len(a.nets.ownHoles) > 0 && a.cfg.seeksEverywhere(m, ttl) && a.nets.announces(m.dst) && !a.nets.speaksFor(m.dst) && a.now >= a.nextHoleCheck &&
		longest(slices.Collect(maps.Keys(a.nets.ownHoles)), m.dst).IsValid() {
		a.nextHoleCheck = a.now + holeCheckInterval
		a.announce(holeTries, 3*answerWait)
	}
}

// onAnnouncement takes the first copy of another node's announcement.
func (a *announcer) onAnnouncement(m *message, from *neighbour) {
	a.noteHoles(m.networks)
	if own := a.nets.hidden(a.nets.Announced, m.networks); len(own) > 0 {
		a.out.reply(&message{
			kind: kindReply, purpose: forAnnouncement, dst: a.self(), dstSeq: a.freshSeq(), orig: m.orig,
			lifetime: a.cfg.myRouteTimeout(), networks: own[:min(len(own), mostHoles)],
		}, nil, from)
	}
}

// noteHoles takes networks that another node announces.
func (a *announcer) noteHoles(networks []netip.Prefix) {
	for _, p := range a.nets.hidden(networks, a.nets.Announced) {
		_, known := a.nets.ownHoles[p]
		if !known && len(a.nets.ownHoles) == mostHoles || slices.Contains(a.nets.Announced, p) {
			continue
		}
		if a.nets.ownHoles[p] = 0; !known {
			a.holeChanged(p)
		}
	}
}

// holeChanged has the sources search again, since a reply is what tells them of holes.
func (a *announcer) holeChanged(hole netip.Prefix) {
	a.interval, a.nextRepeat = 0, min(a.nextRepeat, a.now+firstRepeat)
	a.routes.syncHoles(nil)
	a.withdrawAnswers(func(s served) bool { return s.announced.Overlaps(hole) })
}

// withdrawAnswers tells the neighbours to drop their routes to the announced networks that match.
func (a *announcer) withdrawAnswers(match func(served) bool) {
	report := errorReport{to: precursors{several: true}}
	a.nets.served = slices.DeleteFunc(a.nets.served, func(s served) bool {
		if !match(s) {
			return false
		}
		report.lost = append(report.lost, lostRoute{dst: s.key})
		if r := a.routes.entries[s.key]; r != nil && !r.valid() {
			r.expires = a.now // it is lost from now on; see [Node.reportStale]
		}
		return true
	})
	a.out.routeError(&report)
}
