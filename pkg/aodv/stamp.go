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

// extendedBy reports whether a message shows that its extensions are its sender's. A plain AODV
// node may pass on those of the node before it.
func (m *message) extendedBy(sender netip.Addr) bool {
	if last := len(m.path) - 1; last >= 0 {
		return m.path[last] == sender
	}
	return m.hops == 0
}

// A stamper numbers a node's broadcasts, and measures its links by the neighbours' numbers.
type stamper struct {
	*env
	channel      *channel
	broadcasts   uint8 // that bore a stamp
	greetings    int   // in the last run of them
	lastGreeting Time
	listening    Time // since when the node has been able to hear
}

// stamps reports whether a message that this node sends can bear a stamp.
func (st *stamper) stamps(m *message) bool {
	return st.cfg.ETX && m.kind != kindError && m.purpose != forTrace && m.extendedBy(st.self())
}

// onBroadcast counts one more broadcast.
func (st *stamper) onBroadcast() stamp {
	st.broadcasts++
	return stamp{form: onBroadcast, broadcasts: st.broadcasts}
}

func (st *stamper) onGreeting() stamp {
	st.greetings, st.lastGreeting = st.greetings+1, st.now
	s := st.onBroadcast()
	s.greetings = octet(st.greetings)
	return s
}

// showsLoss reports whether a link is worth a stamp on its unicasts.
func (nb *neighbour) showsLoss() bool {
	return nb.delivery.etx() > 1 || nb.surplusLoss() > notableProbes
}

// onUnicast tells a neighbour how well it is heard, and how many broadcasts it should have heard.
func (st *stamper) onUnicast(to *neighbour) stamp {
	return stamp{form: onUnicast, broadcasts: st.broadcasts, greetings: st.recentGreetings(), delivery: to.delivery.report()}
}

// recentGreetings is the length of the last run, for as long as counts are being exchanged.
func (st *stamper) recentGreetings() uint8 {
	if st.now > st.lastGreeting+st.cfg.longestRetransmission() {
		return 0
	}
	return octet(st.greetings)
}

// audibleGreetings is the most that this node can have missed of a neighbour's. If it has joined a
// mesh that was running, a run may have been under way, and the first interval then hides none.
func (st *stamper) audibleGreetings() int {
	intervals := int((st.now - st.listening) / greetingInterval)
	if st.afterReboot() || st.listening > st.started {
		return max(intervals-1, 0)
	}
	return intervals
}

// measure takes in what a stamp says of the link.
func (st *stamper) measure(s stamp, from *neighbour) {
	if s.form == unstamped || !st.cfg.ETX {
		return
	}
	if s.delivery != 0 {
		from.delivery.reported = max(s.delivery.ratio(), leastDelivery)
	}
	from.delivery.count(s, st.audibleGreetings(), st.channel.collisions(from))
}
