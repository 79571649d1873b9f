package aodv

import (
	"slices"
	"time"
)

const (
	// probeLinger keeps probes going after the last packet. A sender that waits for an
	// answer falls silent just when the link fails, and should find the break dealt with.
	probeLinger = 1200 * time.Millisecond
	// statusPatience is how long transmit status may stay away before probes take over.
	// Behind a long queue it is late, and probes would be as well.
	statusPatience = 600 * time.Millisecond
	// refusalMemory spans the gap between ICMP errors, of which Linux sends one a second.
	refusalMemory = 1500 * time.Millisecond
	// knockAhead is how many probes before giving a neighbour up a node tries its kernel.
	knockAhead = 2
)

// liveness is what a node knows of whether a neighbour receives from it (RFC 3561 §6.10).
type liveness struct {
	used        Time // when data last went to it
	confirmed   Time // when it last acknowledged anything
	hasStatus   bool // the radio reports on transmissions to it
	unanswered  int  // messages in a row that asked for an acknowledgement
	absent      bool // it has stopped answering, and has not been heard since
	deafUntil   Time // it has stopped answering, though it may be heard
	nextAppeal  Time // when a deaf neighbour may be probed again
	orphanUntil Time // its host answers, with no daemon on it
	check       timer
}

// Refused reports that a neighbour's host answered a message with "port unreachable".
// The kernel of a daemon that was killed or stopped goes on forwarding, so routes through it are
// kept until others are found.
func (n *Node) Refused(now Time, by Hop) {
	n.tick(now)
	if nb := n.neighbours.entries[by]; nb != nil {
		nb.orphanUntil = n.now + refusalMemory
	}
}

func (n *Node) confirm(nb *neighbour) {
	nb.confirmed, nb.unanswered, nb.deafUntil, nb.orphanUntil = n.now, 0, 0, 0
}

func (n *Node) probing() bool { return n.cfg.ProbeInterval > 0 }

// use notes that data went to a neighbour.
func (n *Node) use(nb *neighbour, at Time) {
	n.lastHop, nb.used = nb, max(nb.used, at)
	if n.probing() && !nb.check.pending() {
		// Half an interval gives the radio time to report on this very packet.
		n.timers.set(&nb.check, max(nb.confirmed+n.cfg.ProbeInterval, at+n.cfg.ProbeInterval/2))
	}
}

// inDoubt reports whether data has gone to a neighbour with no sign that it arrived.
func (n *Node) inDoubt(nb *neighbour) bool {
	if nb.hasStatus {
		return nb.used > nb.confirmed+statusPatience
	}
	return nb.used > 0 && n.now < nb.used+probeLinger
}

func (n *Node) checkLiveness(nb *neighbour) {
	switch due := nb.confirmed + n.cfg.ProbeInterval; {
	case nb.unanswered >= n.patience(nb):
		n.giveUp(nb)
	case nb.unanswered > 0:
		n.noteProbe(nb, n.now >= nb.orphanUntil) // or the link is not to blame
		if n.site != nil && nb.unanswered >= n.patience(nb)-knockAhead && len(nb.routes) > 0 {
			n.site.Knock(nb.Hop) // a daemon that is stopped or hung still holds its port
		}
		n.probe(nb)
	case len(nb.routes) == 0 || !n.inDoubt(nb):
	case n.now < due:
		n.timers.set(&nb.check, due)
	default:
		n.probe(nb)
	}
}

// patience is how many messages in a row a neighbour may leave unacknowledged.
func (n *Node) patience(nb *neighbour) int {
	loss := nb.delivery.exchangeLoss()
	if n.isLossy(nb) {
		loss = max(loss, nb.rate.probes) // a search has chosen it all the same
	}
	return max(n.cfg.ProbeTries, likelyRun(loss)+1)
}

func (n *Node) giveUp(nb *neighbour) {
	nb.unanswered = 0
	if n.now < nb.orphanUntil {
		for _, r := range slices.Clone(nb.routes) {
			if n.inUse(r) {
				n.reconsider(r, n.cfg.NetDiameter, 0)
			}
		}
		return
	}
	nb.deafUntil, nb.absent = n.now+n.cfg.blacklistTimeout(), true
	n.breakLink(nb)
}

// probe sends a reply for this node that asks for a RREP-ACK, which any AODV node gives.
func (n *Node) probe(nb *neighbour) {
	if !nb.outbox.timer.pending() || n.host.Radio(nb.Interface).backedUp() { // or a reply that is being retransmitted does as well
		n.sendProbe(nb)
	}
	n.awaitAck(nb)
}

func (n *Node) sendProbe(nb *neighbour) {
	n.stats.Probes++
	n.send(n.newProbe(nb), nb, 1)
}

func (n *Node) newProbe(nb *neighbour) *message {
	return &message{kind: kindReply, ackWanted: true, dst: n.self(), dstSeq: n.seq, orig: nb.Addr, lifetime: n.cfg.ActiveRouteTimeout}
}

func (n *Node) awaitAck(nb *neighbour) {
	nb.unanswered++
	n.timers.set(&nb.check, n.now+n.cfg.ProbeInterval/2)
}

// appeal gives a deaf neighbour that has just been heard the chance to prove the
// link. One that was only restarting is then not shut out for seconds.
func (n *Node) appeal(nb *neighbour) {
	if n.now >= nb.nextAppeal {
		nb.nextAppeal = n.now + n.cfg.ProbeInterval
		n.sendProbe(nb)
	}
}
