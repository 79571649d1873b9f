package dcf

import "iter"

// blockAckWindow is how far a frame's sequence number may run ahead of the oldest that is not acknowledged.
const blockAckWindow = 64

// An mpdu is a packet that has left the queue. It also holds what its receiver knows of it,
// which stands for that station's reordering buffer and its cache of sequence numbers.
type mpdu[P any] struct {
	packet[P]
	sequence       uint16
	attempts, sent int  // the times that the station won the channel for it, and that it was on the air
	rate           Rate // of the last attempt
	outcome        outcome

	chosen    bool // for the present attempt
	arrived   bool // in that attempt
	received  bool // in any
	delivered bool // to the layer above the receiver
}

type outcome uint8

const (
	pending outcome = iota
	acked
	failed
)

func (p *mpdu[P]) result() Result {
	return Result{To: p.to, Failed: p.outcome == failed, Delivered: p.delivered, Attempts: p.attempts, Rate: p.rate}
}

// withSubframe is the length of an A-MPDU after one more packet. Subframes begin at multiples of four bytes.
func withSubframe(length, size int) int {
	return (length+3)&^3 + delimiterLen + size + dataOverhead + qosLen
}

// fill chooses the packets of an attempt, and returns the length of the transmission. An A-MPDU
// has the oldest that are still pending, and then as many from the queue as fit. As under Minstrel,
// voice and a sample of a rate go alone.
func (s *Station[P]) fill(x *exchange[P], sample bool) (length int) {
	alone := x.to == Broadcast || x.category == Voice || sample || x.mode.longest == 0
	full, first := false, 0
	x.subframes = 0
	for i := 0; i < len(x.mpdus) || !full && i < blockAckWindow && s.dequeue(x); i++ {
		p := &x.mpdus[i]
		if p.chosen = false; full || p.outcome != pending {
			continue
		}
		longer := withSubframe(length, p.size)
		if x.subframes == 0 {
			first = p.size
		} else if longer > x.mode.longest {
			full = true
			continue
		}
		p.chosen, p.attempts, p.rate = true, p.attempts+1, x.mode.rate
		x.subframes, length, full = x.subframes+1, longer, alone
	}
	if x.subframes == 1 {
		return first + s.medium.overhead
	}
	return length
}

// inFrame yields the packets of the present attempt, each with its time after the preamble.
func (x *exchange[P]) inFrame() iter.Seq2[*mpdu[P], span] {
	return func(yield func(*mpdu[P], span) bool) {
		var at span
		for i, length := 0, 0; i < len(x.mpdus); i++ { // a handler may empty it
			if p := &x.mpdus[i]; p.chosen {
				length = withSubframe(length, p.size)
				if at = (span{at.end, x.mode.offset(length)}); !yield(p, at) {
					return
				}
			}
		}
	}
}

// receiveWhole notes whether a frame that is no A-MPDU has arrived.
func (x *exchange[P]) receiveWhole(arrived bool) {
	for i := range x.mpdus {
		if p := &x.mpdus[i]; p.chosen {
			p.arrived, p.received = arrived, p.received || arrived
		}
	}
}

// receiveSubframes decides which subframes of the A-MPDU that has just ended have arrived, and reports whether any has.
func (s *Station[P]) receiveSubframes() (some bool) {
	m, x := s.medium, s.current
	to, r, body := int32(x.to), &m.radios[x.to], s.air.Start+x.mode.preamble
	decoding := hasLink(s.hearers, x.to) && int(r.from) == s.id && r.power >= x.mode.needs && m.survivesUpTo(to, &s.air, x.mode, body)
	lossy := m.cfg.Loss > 0 || m.layout.onMap()
	for p, at := range x.inFrame() {
		p.arrived = decoding && m.survives(to, x.mode, span{body + at.start, body + at.end}) && (!lossy || !m.lost(s.id, to))
		p.received, some = p.received || p.arrived, some || p.arrived
	}
	return some
}

// bitmap is that of the receiver's BlockAck.
func (x *exchange[P]) bitmap() (bits uint64) {
	for i := range x.mpdus {
		if x.mpdus[i].received {
			bits |= 1 << i
		}
	}
	return bits
}

// acknowledge takes the reply to an attempt, and returns how many of its packets arrived.
// One that a BlockAck leaves out is given up once it has been sent a number of times.
func (x *exchange[P]) acknowledge(limit int) (arrived int) {
	for i := range x.mpdus {
		switch p := &x.mpdus[i]; {
		case !p.chosen:
		case p.received:
			if p.outcome = acked; p.arrived {
				arrived++
			}
		case p.sent >= limit:
			p.outcome = failed
		}
	}
	return arrived
}

// missAck notes that no reply has come to data or to a BlockAckReq. The latter counts as an attempt only then.
func (x *exchange[P]) missAck() {
	for i := range x.mpdus {
		if p := &x.mpdus[i]; p.chosen && x.unconfirmed {
			p.attempts++
		}
	}
	x.failures, x.unconfirmed = x.failures+1, x.subframes > 1
}

// giveUp fails the pending packets that have had an attempt.
func (x *exchange[P]) giveUp() {
	for i := range x.mpdus {
		if p := &x.mpdus[i]; p.outcome == pending && p.attempts > 0 {
			p.outcome = failed
		}
	}
}

// deliverInOrder passes up what the receiver has, as far as the first packet that may still come.
func (s *Station[P]) deliverInOrder(x *exchange[P]) {
	for i := 0; i < len(x.mpdus); i++ { //nolint:intrange // A handler may empty it.
		switch p := &x.mpdus[i]; {
		case p.delivered:
		case p.received:
			to := &s.medium.stations[x.to]
			if p.delivered = to.On(); p.delivered && to.up.Received != nil {
				to.up.Received(s.id, p.payload)
			}
		case p.outcome == pending:
			return
		}
	}
}
