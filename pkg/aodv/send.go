package aodv

import "slices"

// send unicasts a message. It stamps a reply only if there is loss to tell of.
func (n *Node) send(m *message, to *neighbour, ttl int) {
	var s stamp
	if m.ackWanted && n.stamps(m) && to.showsLoss() {
		s = n.unicastStamp(to)
	}
	n.unicast(m.kind, Datagram{Peer: to.Hop, TTL: octet(ttl), Payload: m.encode()}, to, s)
}

// unicast limits what goes to neighbours that have never answered. If their addresses are made up,
// each message waits seconds in the host's socket, and takes the room of one that matters.
func (n *Node) unicast(k kind, d Datagram, to *neighbour, s stamp) (sent bool) {
	if sent = to.confirmed != 0 || n.sendsToStrangers.allow(n.now, 2*n.cfg.RelayRateLimit); sent {
		n.transmit(k, d, s)
	}
	return sent
}

func (n *Node) broadcast(m *message, ttl int) {
	n.transmit(m.kind, Datagram{TTL: octet(ttl), Payload: m.encode()}, stamp{})
}

// transmit leaves the payload as it is, so that it can be sent again under another stamp.
func (n *Node) transmit(k kind, d Datagram, s stamp) {
	n.stats.Sent.add(k)
	if !d.Peer.Addr.IsValid() {
		n.hello.lastBroadcast = n.now
	}
	d.Payload = s.appendTo(slices.Clip(d.Payload))
	n.host.Send(d)
}
