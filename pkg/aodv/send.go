package aodv

import "slices"

// A sender puts a node's messages on the air.
type sender struct {
	*env
	stamper       *stamper
	errorLimit    limiter
	toUnconfirmed bucket
	lastBroadcast Time
}

func newSender(e *env, ch *channel) *sender {
	return &sender{env: e, stamper: &stamper{env: e, channel: ch, listening: e.now}, errorLimit: newLimiter(e.cfg.ErrorRateLimit)}
}

// send unicasts a message. It stamps a reply only if there is loss to tell of.
func (snd *sender) send(m *message, to *neighbour, ttl int) {
	var s stamp
	if m.ackWanted && snd.stamper.stamps(m) && to.showsLoss() {
		s = snd.stamper.onUnicast(to)
	}
	snd.unicast(m.kind, Datagram{Peer: to.Hop, TTL: octet(ttl), Payload: m.encode()}, to, s)
}

// unicast limits what goes to neighbours that have never answered. If their addresses are made up,
// each message waits seconds in the host's socket, and takes the room of one that matters.
func (snd *sender) unicast(k kind, d Datagram, to *neighbour, s stamp) (sent bool) {
	if sent = to.confirmed != 0 || snd.toUnconfirmed.allow(snd.now, 2*snd.cfg.RelayRateLimit); sent {
		snd.transmit(k, d, s)
	}
	return sent
}

func (snd *sender) broadcast(m *message, ttl int) {
	snd.transmit(m.kind, Datagram{TTL: octet(ttl), Payload: m.encode()}, stamp{})
}

// transmit leaves the payload as it is, so that it can be sent again under another stamp.
func (snd *sender) transmit(k kind, d Datagram, s stamp) {
	snd.stats.Sent.add(k)
	if !d.Peer.Addr.IsValid() {
		snd.lastBroadcast = snd.now
	}
	d.Payload = s.appendTo(slices.Clip(d.Payload))
	snd.host.Send(d)
}

// reply sends a reply that advertises r, or this node itself if r is nil.
func (snd *sender) reply(m *message, r *route, to *neighbour) {
	if r != nil {
		r.precursors.add(to)
	}
	m.ackWanted = snd.cfg.AckReplies && snd.probing()
	if m.ackWanted && to.unanswered == 0 {
		snd.awaitAck(to)
	}
	// Other implementations count this TTL down.
	if snd.retransmits(m, to) {
		snd.sendReliably(m, to, snd.cfg.NetDiameter, to.showsLoss())
	} else {
		snd.send(m, to, snd.cfg.NetDiameter)
	}
}

// routeError drops what the rate limit forbids: a packet that finds no route brings another.
func (snd *sender) routeError(e *errorReport) {
	for lost := range slices.Chunk(e.lost, lostPerError) {
		if !snd.errorLimit.allow(snd.now) {
			return
		}
		m := message{kind: kindError, lost: lost, noDelete: e.noDelete}
		if e.to.several {
			snd.broadcast(&m, 1)
		} else {
			snd.send(&m, e.to.one, 1)
		}
	}
}

func (snd *sender) newProbe(nb *neighbour) *message {
	return &message{kind: kindReply, ackWanted: true, dst: snd.self(), dstSeq: snd.seq, orig: nb.Addr, lifetime: snd.cfg.ActiveRouteTimeout}
}
