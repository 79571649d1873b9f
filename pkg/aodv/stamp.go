package aodv

import "net/netip"

// A stamp is what a message says of the link that it crosses. It is for the receiver alone, and
// is never passed on. The zero value is no stamp.
type stamp struct {
	form stampForm
	// broadcasts counts the sender's stamped broadcasts, this one included.
	broadcasts uint8
	// greetings says how many of those broadcasts were greetings just sent.
	greetings uint8
	// solicits asks the receiver of a greeting for greetings in return.
	solicits bool
	// repeated marks a message that has been sent before.
	repeated bool
	// delivery is that of the receiver's broadcasts to the sender.
	delivery share
	// serial numbers a reply that will be retransmitted, and is echoed in its acknowledgement.
	serial uint8
}

type stampForm uint8

const (
	unstamped stampForm = iota
	onBroadcast
	onUnicast
)

// Flags in a stamp's second byte.
const (
	bitUnicast  = 0x80
	bitSolicits = 0x40
	bitRepeated = 0x20
)

// appendTo adds the stamp to an encoded message. It leaves out the zeros at its end, so that the
// usual one has a single byte.
func (s stamp) appendTo(b []byte) []byte {
	if s.form == unstamped {
		return b
	}
	flags := bitIf(s.form == onUnicast, bitUnicast) | bitIf(s.solicits, bitSolicits) | bitIf(s.repeated, bitRepeated)
	body := []byte{s.broadcasts, flags, s.greetings, byte(s.delivery), s.serial}
	for len(body) > 1 && body[len(body)-1] == 0 {
		body = body[:len(body)-1]
	}
	return append(append(b, extStamp, octet(len(body))), body...)
}

func (r *reader) stamp() stamp {
	body := [5]byte{r.take(1)[0]}
	copy(body[1:], r.rest)
	s := stamp{
		form: onBroadcast, broadcasts: body[0], solicits: body[1]&bitSolicits != 0, repeated: body[1]&bitRepeated != 0,
		greetings: body[2], delivery: share(body[3]), serial: body[4],
	}
	if body[1]&bitUnicast != 0 {
		s.form = onUnicast
	}
	return s
}

// vouchedBy reports whether a message shows that its extensions are its sender's. A plain AODV
// node may pass on those of the node before it.
func (m *message) vouchedBy(sender netip.Addr) bool {
	if last := len(m.trail) - 1; last >= 0 {
		return m.trail[last] == sender
	}
	return m.hops == 0
}

// stamps reports whether a message that this node sends can bear a stamp.
func (n *Node) stamps(m *message) bool {
	return n.cfg.ETX && m.kind != kindError && m.purpose != forTrace && m.vouchedBy(n.self())
}

// broadcastStamp counts one more broadcast.
func (n *Node) broadcastStamp() stamp {
	n.broadcasts++
	return stamp{form: onBroadcast, broadcasts: n.broadcasts}
}

// showsLoss reports whether a link is worth a stamp on its unicasts.
func (nb *neighbour) showsLoss() bool {
	return nb.delivery.etx() > 1 || nb.surplusLoss() > notableProbes
}

// unicastStamp tells a neighbour how well it is heard, and how many broadcasts it should have heard.
func (n *Node) unicastStamp(to *neighbour) stamp {
	return stamp{form: onUnicast, broadcasts: n.broadcasts, greetings: n.recentGreetings(), delivery: to.delivery.report()}
}
