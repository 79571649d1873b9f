package aodv

import (
	"net/netip"
	"slices"
	"time"
)

const (
	// probeLinger keeps probes going after the last packet. A sender that waits for an
	// answer falls silent just when the link fails, and should find the break dealt with.
	probeLinger = 1200 * time.Millisecond
	// statusTimeout is how long transmit status may stay away before probes take over.
	// Behind a long queue it is late, and probes would be as well.
	statusTimeout = 600 * time.Millisecond
	// refusalMemory spans the gap between ICMP errors, of which Linux sends one a second.
	refusalMemory = 1500 * time.Millisecond
	// knockAhead is how many probes before giving a neighbour up a node tries its kernel.
	knockAhead = 2
)

// liveness is what a node knows of whether a neighbour receives from it (RFC 3561 §6.10).
type liveness struct {
	used             Time // when data last went to it
	confirmed        Time // when it last acknowledged anything
	hasStatus        bool // the radio reports its acknowledgements
	unanswered       int  // messages in a row that asked for an acknowledgement
	absent           bool // it has stopped answering, and has not been heard since
	blacklistedUntil Time // it has stopped answering, though it may be heard
	nextReprobe      Time // when a blacklisted neighbour may be probed again
	refusedUntil     Time // its host answers, with no daemon on it
	check            timer
}

// A prober finds a lost next hop where the radio reports nothing, by asking it for a RREP-ACK.
type prober struct {
	*env
	neighbours *neighbourTable
	channel    *channel
	out        *sender
	discovery  *discovery
	broken     func(*neighbour)
}

func (p *prober) attach(nb *neighbour) { nb.check.fire = func() { p.check(nb) } }

func (p *prober) detach(nb *neighbour) {
	p.timers.stop(&nb.check)
	nb.liveness = liveness{check: nb.check}
}

// Refused reports that a neighbour's host answered a message with "port unreachable".
// The kernel of a daemon that was killed or stopped goes on forwarding, so routes through it are
// kept until others are found.
func (n *Node) Refused(now Time, by Hop) {
	n.tick(now)
	if nb := n.neighbours.entries[by]; nb != nil {
		nb.refusedUntil = n.now + refusalMemory
	}
}

func (p *prober) onAck(from *neighbour) {
	p.noteProbe(from, false)
	p.channel.noteLateAck(from)
	if !from.hasStatus { // a radio that reports only failures leaves it to the probes to end a run of them
		from.losses.frame(netip.Addr{}, false, len(from.routes) > 0, p.now, p.cfg.BreakMemory)
		from.breaks.acked()
	}
	p.confirm(from)
}

func (p *prober) confirm(nb *neighbour) {
	nb.confirmed, nb.unanswered, nb.blacklistedUntil, nb.refusedUntil = p.now, 0, 0, 0
}

// use notes that data went to a neighbour.
func (p *prober) use(nb *neighbour, at Time) {
	p.neighbours.lastHop, nb.used = nb, max(nb.used, at)
	if p.probing() && !nb.check.pending() {
		// Half an interval gives the radio time to report on this very packet.
		p.timers.set(&nb.check, max(nb.confirmed+p.cfg.ProbeInterval, at+p.cfg.ProbeInterval/2))
	}
}

// doubt follows up a lost frame that was no break. A radio may report on only a few frames a second.
func (p *prober) doubt(nb *neighbour) {
	if p.probing() && nb.unanswered == 0 && len(nb.routes) > 0 {
		p.timers.setBy(&nb.check, p.now+p.cfg.ProbeInterval/2)
	}
}

// inDoubt reports whether data has gone to a neighbour with no sign that it arrived.
func (p *prober) inDoubt(nb *neighbour) bool {
	if nb.hasStatus && nb.losses.run == 0 {
		return nb.used > nb.confirmed+statusTimeout
	}
	return nb.used > 0 && p.now < nb.used+probeLinger
}

func (p *prober) check(nb *neighbour) {
	switch due := nb.confirmed + p.cfg.ProbeInterval; {
	case nb.unanswered >= p.out.tries(nb):
		p.giveUp(nb)
	case nb.unanswered > 0:
		p.noteProbe(nb, p.now >= nb.refusedUntil) // or the link is not to blame
		if p.site != nil && nb.unanswered >= p.out.tries(nb)-knockAhead && len(nb.routes) > 0 {
			p.site.Knock(nb.Hop) // a daemon that is stopped or hung still holds its port
		}
		p.probe(nb)
	case len(nb.routes) == 0 || !p.inDoubt(nb):
	case p.now < due:
		p.timers.set(&nb.check, due)
	default:
		p.probe(nb)
	}
}

func (p *prober) giveUp(nb *neighbour) {
	nb.unanswered = 0
	if p.now < nb.refusedUntil {
		for _, r := range slices.Clone(nb.routes) {
			if r.inUse(p.now) {
				p.discovery.improve(r, p.cfg.NetDiameter, 0)
			}
		}
		return
	}
	nb.blacklistedUntil, nb.absent = p.now+p.cfg.blacklistTimeout(), true
	p.broken(nb)
}

// probe sends a reply for this node that asks for a RREP-ACK, which any AODV node gives.
func (p *prober) probe(nb *neighbour) {
	if !nb.outbox.timer.pending() || p.host.Radio(nb.Interface).backedUp() { // or a reply that is being retransmitted does as well
		p.sendProbe(nb)
	}
	p.out.awaitAck(nb)
}

func (p *prober) sendProbe(nb *neighbour) {
	p.stats.Probes++
	p.out.send(p.out.newProbe(nb), nb, 1)
}

// reprobe gives a blacklisted neighbour that has just been heard the chance to prove the
// link. One that was only restarting is then not shut out for seconds.
func (p *prober) reprobe(nb *neighbour) {
	if p.now >= nb.nextReprobe {
		nb.nextReprobe = p.now + p.cfg.ProbeInterval
		p.sendProbe(nb)
	}
}
