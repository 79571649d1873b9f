package dcf

import (
	"time"

	"mcrd/pkg/nav"
)

// A response is the CTS or ACK that a station is to send after SIFS.
type response struct {
	kind    nav.Kind
	to      int
	mode    *mode
	reserve time.Duration
}

// transmit puts the composed frame on the air.
func (s *Station[P]) transmit(in *mode) {
	m, f := s.medium, &s.air
	f.Start, f.Rate = m.events.Now(), in.rate
	s.airMode, s.cut = in, false
	s.hearers = m.radiate(s.id, f.End(), s.hearers)
	s.finish.Set(f.End())
}

// frameEnded gives the station's frame to those who decoded it, and moves its exchange on.
func (s *Station[P]) frameEnded() {
	m, f := s.medium, &s.air
	intact := m.settle(s.id, f, s.airMode, s.cut, s.hearers)
	reached := hasLink(s.hearers[:intact], f.To)
	switch {
	case s.cut:
	case f.Kind == nav.RTS:
		s.expect(nav.CTS, reached)
	case f.Kind == nav.Data && f.To != Broadcast:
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
			m.stations[f.To].scheduleReply(f, s.airMode.control)
		}
		if f.Kind == nav.Data {
			s.deliverUnicast(reached, s.hearers[:intact])
		}
	}
}

// canDeliver reports whether the packet may still be handed to a station. An earlier handler
// may have switched that station off, or the sender, which takes the packet back.
func (s *Station[P]) canDeliver(to *Station[P]) bool { return !s.cut && to.On() }

func (s *Station[P]) deliverBroadcast(hearers []link) {
	for _, h := range hearers {
		if to := &s.medium.stations[h.to]; to.up.Received != nil && s.canDeliver(to) {
			to.up.Received(s.id, s.current.payload)
		}
	}
	if !s.cut {
		s.complete(false)
	}
}

func (s *Station[P]) deliverUnicast(reached bool, hearers []link) {
	m := s.medium
	if reached && !s.exchange.delivered {
		s.exchange.delivered = true
		if received := m.stations[s.air.To].up.Received; received != nil {
			received(s.id, s.current.payload)
		}
	}
	if !m.overhearing {
		return
	}
	for _, h := range hearers {
		if to := &m.stations[h.to]; to.id != s.air.To && to.up.Overheard != nil && s.canDeliver(to) {
			to.up.Overheard(s.id, s.air.To, s.current.payload)
		}
	}
}

// scheduleReply prepares the reply to an RTS or a data frame that has just ended.
func (s *Station[P]) scheduleReply(f *Frame, in *mode) {
	s.response = response{kind: nav.ACK, to: f.From, mode: in}
	if f.Kind == nav.RTS {
		s.response.kind, s.response.reserve = nav.CTS, f.Duration-s.medium.sifs-in.reply
	}
	s.reply.After(s.medium.sifs)
}

// sendReply sends an ACK whatever is on the air, but a CTS only into a free channel.
func (s *Station[P]) sendReply() {
	m, o := s.medium, &s.response
	deferring := s.radio.resume > m.events.Now()+m.difs
	if s.On() && (o.kind == nav.ACK || !deferring) {
		s.compose(o.kind, o.to, o.mode.reply, o.reserve)
		s.transmit(o.mode)
	} else if initiator := &m.stations[o.to]; initiator.awaits(o.kind, s.id) {
		initiator.timeout.After(o.mode.reply)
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
