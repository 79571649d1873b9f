package dcf

import (
	"time"

	"mcrd/internal/phy"
	"mcrd/pkg/nav"
)

// A response is the CTS or ACK that a station is to send after SIFS.
type response struct {
	kind    nav.Kind
	to      int
	mode    *mode
	reserve time.Duration
	// A BlockAck has a bitmap, which begins at a sequence number.
	block    bool
	bitmap   uint64
	sequence uint16
	category Category
}

// transmit puts the composed frame on the air.
func (s *Station[P]) transmit(in *mode) {
	m, f := s.medium, &s.air
	if f.Start, f.Rate = m.events.Now(), in.rate; in.Format != phy.Legacy {
		f.Mode = &in.Mode
	}
	s.airMode, s.cut = in, false
	s.airtime += f.Airtime
	s.hearers = m.radiate(s.id, f.End(), s.hearers)
	s.finish.Set(f.End())
}

// frameEnded gives the station's frame to those who decoded it, and moves its exchange on.
func (s *Station[P]) frameEnded() {
	m, f := s.medium, &s.air
	intact := m.settle(f, s.airMode, s.cut, s.hearers)
	reached := hasLink(s.hearers[:intact], f.To)
	switch {
	case s.cut:
	case f.Aggregate != 0:
		reached = s.receiveSubframes()
		s.expect(nav.ACK, reached)
	case f.BlockAckReq:
		s.expect(nav.ACK, reached)
	case f.Kind == nav.RTS:
		s.expect(nav.CTS, reached)
	case f.Kind == nav.Data && f.To != Broadcast:
		s.current.receiveWhole(reached)
		s.expect(nav.ACK, reached)
	}
	if m.monitors != nil {
		s.show(intact)
	}

	switch {
	case f.Kind == nav.CTS || f.Kind == nav.ACK:
		s.replyEnded(reached)
	case f.To == Broadcast:
		s.deliverBroadcast(s.hearers[:intact])
	default:
		if reached {
			m.stations[f.To].scheduleReply(f, s.current)
		}
		if f.Kind == nav.Data && !s.cut {
			s.deliverUnicast(s.hearers[:intact])
		}
	}
}

// canDeliver reports whether the packet may still be handed to a station. An earlier handler
// may have switched that station off, or the sender, which takes the packet back.
func (s *Station[P]) canDeliver(to *Station[P]) bool { return !s.cut && to.On() }

func (s *Station[P]) deliverBroadcast(hearers []link) {
	for _, h := range hearers {
		if to := &s.medium.stations[h.to]; to.up.Received != nil && s.canDeliver(to) {
			to.up.Received(s.id, s.current.mpdus[0].payload)
		}
	}
	if !s.cut {
		s.current.mpdus[0].outcome = acked
		s.complete()
	}
}

func (s *Station[P]) deliverUnicast(hearers []link) {
	m, x := s.medium, s.current
	if s.deliverInOrder(x); !m.overhearing {
		return
	}
	for _, h := range hearers {
		to := &m.stations[h.to]
		if to.id == x.to || to.up.Overheard == nil {
			continue
		}
		for p := range x.inFrame() {
			if s.canDeliver(to) {
				to.up.Overheard(s.id, x.to, p.payload)
			}
		}
	}
}

// scheduleReply prepares the reply to a frame that has just ended.
func (s *Station[P]) scheduleReply(f *Frame, x *exchange[P]) {
	s.response = response{kind: nav.ACK, to: f.From, mode: x.mode.response}
	switch o := &s.response; {
	case f.Aggregate != 0 || f.BlockAckReq:
		o.block, o.bitmap, o.sequence, o.category = true, x.bitmap(), x.mpdus[0].sequence, x.category
	case f.Kind == nav.RTS:
		o.kind, o.mode = nav.CTS, x.mode.control
		o.reserve = f.Duration - s.medium.sifs - o.mode.reply
	}
	s.reply.After(s.medium.sifs)
}

// sendReply sends an ACK whatever is on the air, but a CTS only into a free channel.
func (s *Station[P]) sendReply() {
	m, o := s.medium, &s.response
	airtime := o.mode.reply
	if o.block {
		airtime = o.mode.blockAck
	}
	deferring := s.radio.resume > m.events.Now()+m.difs
	if s.On() && (o.kind == nav.ACK || !deferring) {
		s.compose(o.kind, o.to, airtime, o.reserve)
		s.air.Block, s.air.Bitmap, s.air.Sequence, s.air.Category = o.block, o.bitmap, o.sequence, o.category
		s.transmit(o.mode)
	} else if initiator := &m.stations[o.to]; initiator.awaits(o.kind, s.id) {
		initiator.timeout.After(airtime)
	}
}

func (s *Station[P]) replyEnded(reached bool) {
	switch initiator := &s.medium.stations[s.air.To]; {
	case !initiator.awaits(s.air.Kind, s.id):
	case reached:
		initiator.answered()
	default:
		initiator.unanswered()
	}
}
