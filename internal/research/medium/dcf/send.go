package dcf

import (
	"time"

	"mcrd/pkg/nav"
)

// An exchange is the state of one packet's attempts.
type exchange struct {
	mode      *mode
	airtime   time.Duration // of the data frame
	protected bool          // by RTS and CTS

	attempts    int
	short, long int // failures that count toward each retry limit
	dataSent    int
	// awaits is CTS or ACK from the end of a frame that asks for one until its outcome is known.
	awaits nav.Kind
	// delivered stands for the receiver's cache of sequence numbers: a sender has only
	// one packet outstanding, so this tells a duplicate just as well.
	delivered bool
}

func (s *Station[P]) begin(p packet[P]) {
	s.phase, s.current = sending, p
	s.exchange = exchange{protected: p.to != Broadcast && p.size+dataOverhead > s.medium.cfg.RTSThreshold}
	s.sequence = (s.sequence + 1) % 4096
}

// seekAccess applies the basic access rule (§10.3.4.2) to a packet that finds the station
// idle: it goes at once if the channel has been free for long enough, and else after a backoff.
func (s *Station[P]) seekAccess() {
	if s.radio.mayStartAt() <= s.medium.events.Now() {
		s.attempt()
		return
	}
	if s.radio.backoff == 0 {
		s.drawBackoff()
	}
	s.contend()
}

func (s *Station[P]) drawBackoff() {
	m, r := s.medium, s.radio
	r.backoff = int32(s.rng.IntN(s.window+1)) * int32(m.slot)
	r.resume = max(r.resume, m.events.Now()+m.difs)
}

func (s *Station[P]) contend() {
	s.radio.tied = false
	s.access.Set(s.radio.mayStartAt())
}

// backoffEnded runs when the backoff would have ended had nothing frozen it. Looking again
// then is much cheaper than moving every neighbour's timer at every frame.
func (s *Station[P]) backoffEnded() {
	if at := s.radio.mayStartAt(); at > s.medium.events.Now() && !s.radio.tied {
		s.access.Set(at)
		return
	}
	s.attempt()
}

// attempt sends the first frame of an exchange. Durations are those of §9.3.1.2 and §9.3.2.1.
func (s *Station[P]) attempt() {
	m, x := s.medium, &s.exchange
	s.radio.backoff = 0
	x.attempts++
	x.mode = m.modeFor(s.id, s.current.to)
	x.airtime = m.cfg.Standard.airtime(s.current.size+dataOverhead, x.mode.rate)
	if !x.protected {
		s.sendData()
		return
	}
	control := x.mode.control
	s.compose(nav.RTS, s.current.to, control.rts, 3*m.sifs+2*control.reply+x.airtime)
	s.air.Retries = x.short
	s.transmit(control)
}

func (s *Station[P]) sendData() {
	x := &s.exchange
	var reserve time.Duration
	if s.current.to != Broadcast {
		reserve = s.medium.sifs + x.mode.control.reply
	}
	s.compose(nav.Data, s.current.to, x.airtime, reserve)
	s.air.Size, s.air.Sequence, s.air.Retries = s.current.size, s.sequence, x.dataSent
	x.dataSent++
	s.transmit(x.mode)
}

// compose starts the station's next frame.
func (s *Station[P]) compose(kind nav.Kind, to int, airtime, reserve time.Duration) {
	s.air = Frame{Kind: kind, From: s.id, To: to, Airtime: airtime, Duration: reserve}
}

// expect notes that the frame which has just ended asks for a reply. If one is coming, its
// sender tells the outcome, which saves a timer in nearly every exchange.
func (s *Station[P]) expect(kind nav.Kind, coming bool) {
	s.exchange.awaits = kind
	if !coming {
		s.timeout.After(s.medium.sifs + s.exchange.mode.control.reply)
	}
}

// awaits reports whether the station still counts on a reply from another.
func (s *Station[P]) awaits(kind nav.Kind, from int) bool {
	return s.exchange.awaits == kind && s.current.to == from && !s.timeout.Pending()
}

func (s *Station[P]) answered() {
	x := &s.exchange
	if x.awaits == nav.ACK {
		s.complete(false)
		return
	}
	x.awaits, x.short = nav.Other, 0
	s.proceed.After(s.medium.sifs)
}

// unanswered is the recovery procedure of §10.3.4.4.
func (s *Station[P]) unanswered() {
	x := &s.exchange
	last := s.lastAttempt()
	s.release(true)
	if last {
		s.complete(true)
		return
	}
	if x.awaitsLong() {
		x.long++
	} else {
		x.short++
	}
	x.awaits = nav.Other
	growth := 2.0
	if s.up.Growth != nil {
		growth = s.up.Growth(s.current.to, s.current.payload)
	}
	s.window = min(int(growth*float64(s.window+1))-1, maxWindow)
	s.drawBackoff()
	s.contend()
}

func (x *exchange) awaitsLong() bool { return x.protected && x.awaits == nav.ACK }

// lastAttempt reports whether the packet is given up if the awaited reply does not come.
func (s *Station[P]) lastAttempt() bool {
	if s.exchange.awaitsLong() {
		return s.exchange.long+1 >= s.medium.cfg.LongRetries
	}
	return s.exchange.short+1 >= s.medium.cfg.ShortRetries
}

// complete hands the packet back. A backoff follows even if no other waits (§10.3.4.3).
func (s *Station[P]) complete(failed bool) {
	p, result := s.current.payload, s.result(failed)
	s.phase, s.current, s.exchange.awaits = reporting, packet[P]{}, nav.Other
	s.window = s.medium.minWindow
	s.drawBackoff()
	if s.up.Done != nil {
		s.up.Done(p, result)
	}
	if s.phase != reporting { // the handler switched the station off
		return
	}
	s.phase = idle
	if s.queue.len() > 0 {
		s.begin(s.queue.pop())
		s.contend()
	}
}

func (s *Station[P]) result(failed bool) Result {
	x := &s.exchange
	r := Result{To: s.current.to, Failed: failed, Delivered: x.delivered, Attempts: x.attempts}
	if x.mode != nil {
		r.Rate = x.mode.rate
	}
	return r
}
