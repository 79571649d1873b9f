package aodv

import (
	"math"
	"slices"
)

// mostUnacknowledged bounds the replies that wait for one neighbour's acknowledgement.
const mostUnacknowledged = 8

// An outbox holds the replies to a neighbour until it acknowledges them. A reply is the fruit of a
// whole flood, and RFC 3561 lets one lost unicast waste it.
type outbox struct {
	unacknowledged []pendingReply // the oldest first
	serial         uint8          // the last one given
	timer          timer
}

type pendingReply struct {
	Datagram
	serial  uint8
	stamped bool // a copy has borne the serial number
	retries int  // left
	due     Time
}

// An inbox remembers the serial numbers of a neighbour's last replies, to know them if they come again.
type inbox struct {
	serials [mostUnacknowledged]uint8
	next    int
}

// duplicate notes a reply's stamp, and reports whether that reply has come before.
func (in *inbox) duplicate(s stamp) bool {
	if s.repeated && slices.Contains(in.serials[:], s.serial) {
		return true
	}
	if s.serial != 0 {
		in.serials[in.next], in.next = s.serial, (in.next+1)%len(in.serials)
	}
	return false
}

func (snd *sender) attach(nb *neighbour) { nb.outbox.timer.fire = func() { snd.retransmit(nb) } }

func (snd *sender) detach(nb *neighbour) { snd.timers.stop(&nb.outbox.timer) }

// retransmits reports whether a reply to a neighbour is to be kept until it is acknowledged.
func (snd *sender) retransmits(m *message, to *neighbour) bool {
	return snd.cfg.Retransmit && snd.stamper.stamps(m) && (m.ackWanted || to.delivery.exchangeLoss() >= unlikely)
}

// sendReliably sends a reply, and again until it is acknowledged or the link's loss no longer explains the silence.
func (snd *sender) sendReliably(m *message, to *neighbour, ttl int, stamped bool) {
	out := &to.outbox
	if out.serial == 0 {
		out.serial = octet(snd.rand.IntN(math.MaxUint8)) // the neighbour may remember those from before a restart
	}
	out.serial = max(out.serial+1, 1)
	m.ackWanted = true
	p := pendingReply{
		Datagram: Datagram{Peer: to.Hop, TTL: octet(ttl), Payload: m.encode()},
		serial:   out.serial, stamped: stamped, retries: snd.tries(to) - 1, due: snd.now + snd.cfg.ackWait(),
	}
	out.unacknowledged = append(out.unacknowledged[max(len(out.unacknowledged)+1-mostUnacknowledged, 0):], p)
	snd.timers.setBy(&out.timer, p.due)
	var s stamp
	if stamped {
		s = snd.stamper.onUnicast(to)
		s.serial = p.serial
	}
	snd.unicast(kindReply, p.Datagram, to, s)
}

func (snd *sender) retransmit(to *neighbour) {
	out := &to.outbox
	for len(out.unacknowledged) > 0 && out.unacknowledged[0].due <= snd.now {
		p := out.unacknowledged[0]
		out.unacknowledged = out.unacknowledged[1:]
		if p.retries == 0 {
			to.absent = snd.now > to.heard+Time(snd.tries(to))*snd.cfg.ackWait()
			continue
		}
		p.stamped, p.retries, p.due = true, p.retries-1, snd.now+snd.cfg.ackWait()
		out.unacknowledged = append(out.unacknowledged, p)
		if snd.host.Radio(to.Interface).backedUp() {
			continue // the last copy may not have left yet
		}
		s := snd.stamper.onUnicast(to)
		s.serial, s.repeated = p.serial, true
		if snd.unicast(kindReply, p.Datagram, to, s) {
			snd.stats.Retransmissions++
		}
	}
	if len(out.unacknowledged) > 0 {
		snd.timers.set(&out.timer, out.unacknowledged[0].due)
	}
}

// acknowledge answers a reply that asks for it. A stamp gets one in return.
func (snd *sender) acknowledge(got stamp, from *neighbour) {
	var s stamp
	if snd.cfg.ETX && (got.form != unstamped || from.showsLoss()) {
		s = snd.stamper.onUnicast(from)
		s.serial = got.serial
	}
	ack := message{kind: kindAck}
	snd.unicast(ack.kind, Datagram{Peer: from.Hop, TTL: 1, Payload: ack.encode()}, from, s)
}

// acknowledgedBy takes an acknowledgement with no stamp, as a plain AODV node sends, for every reply.
func (p pendingReply) acknowledgedBy(s stamp) bool {
	return s.form == unstamped || s.serial == p.serial || s.serial == 0 && !p.stamped
}

func (snd *sender) onAck(s stamp, from *neighbour) {
	out := &from.outbox
	out.unacknowledged = slices.DeleteFunc(out.unacknowledged, func(p pendingReply) bool { return p.acknowledgedBy(s) })
	if len(out.unacknowledged) == 0 {
		out.unacknowledged = nil
		snd.timers.stop(&out.timer)
	}
}

// verify exchanges stamps with a neighbour, and so finds out whether it is still there.
func (snd *sender) verify(nb *neighbour) {
	if snd.cfg.ETX && !nb.outbox.timer.pending() {
		snd.sendReliably(snd.newProbe(nb), nb, 1, true)
	}
}

// tries is how many messages in a row a neighbour may leave unacknowledged.
func (snd *sender) tries(nb *neighbour) int {
	loss := nb.delivery.exchangeLoss()
	if nb.lossy(snd.now) {
		loss = max(loss, nb.losses.probes) // a search has chosen it all the same
	}
	return max(snd.cfg.ProbeTries, likelyRun(loss)+1)
}

func (snd *sender) awaitAck(nb *neighbour) {
	nb.unanswered++
	snd.timers.set(&nb.check, snd.now+snd.cfg.ProbeInterval/2)
}
