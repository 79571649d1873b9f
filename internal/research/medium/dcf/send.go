package dcf

import (
	"slices"
	"time"

	"mcrd/pkg/nav"
)

// An exchange is the packets that have left the queue for one receiver, and the state of the attempts at them.
// Without aggregation it has one packet.
type exchange[P any] struct {
	lane
	mpdus    []mpdu[P] // in order of their sequence numbers
	reported int       // how many of them have gone to the Done handler
	sequence *uint16   // the lane's latest number

	window      int // of contention
	short, long int // failures that count toward each retry limit
	failures    int // of data frames and BlockAckReqs, since a packet was last acknowledged
	// unconfirmed means that the BlockAck for an A-MPDU is missing, so a BlockAckReq comes next.
	unconfirmed bool

	// The present attempt.
	mode      *mode
	subframes int
	airtime   time.Duration // of the data
	protected bool          // by RTS and CTS
	// awaits is CTS or ACK from the end of a frame that asks for one until its outcome is known.
	awaits nav.Kind
}

// begin takes up the next exchange, and reports whether there is one.
func (s *Station[P]) begin() bool {
	for s.phase, s.current = idle, nil; s.current == nil; {
		turn, queued := s.queue.peek()
		// One that is unfinished waits for its receiver's turn if there are packets to join it.
		i := s.mostUrgent(func(x *exchange[P]) bool {
			return !queued || x.lane == turn || x.category > turn.category || x.category == turn.category && !s.queue.holds(x.lane)
		})
		switch {
		case i >= 0:
			s.current = s.unfinished[i]
			s.unfinished = slices.Delete(s.unfinished, i, i+1)
		case !queued:
			return false
		default:
			s.current = s.newExchange(turn)
		}
	}
	s.queue.served(s.current.lane)
	s.phase = sending
	return true
}

// mostUrgent is the place of the oldest unfinished exchange in the highest category among those that are ready, or -1.
func (s *Station[P]) mostUrgent(ready func(*exchange[P]) bool) int {
	found := -1
	for i, x := range s.unfinished {
		if (found < 0 || x.category > s.unfinished[found].category) && ready(x) {
			found = i
		}
	}
	return found
}

// newExchange returns nil if the queue drops all that it has for the lane.
func (s *Station[P]) newExchange(l lane) *exchange[P] {
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(exchange[P]))
	}
	x := s.spare[len(s.spare)-1]
	x.lane, x.sequence, x.failures = l, s.counter(l), 0
	if s.restart(x); !s.dequeue(x) {
		return nil
	}
	s.spare = s.spare[:len(s.spare)-1]
	return x
}

// counter numbers a lane's frames. With QoS each lane has its own, and without it all share one (§10.3.2.14.2).
func (s *Station[P]) counter(l lane) *uint16 {
	if !s.medium.cfg.Standard.Aggregates() {
		return &s.sequence
	}
	if s.sequences[l] == nil {
		if s.sequences == nil {
			s.sequences = map[lane]*uint16{}
		}
		s.sequences[l] = new(uint16)
	}
	return s.sequences[l]
}

func (s *Station[P]) restart(x *exchange[P]) {
	x.window, x.short, x.long = s.medium.contention[x.category.index()].minWindow, 0, 0
	x.unconfirmed, x.awaits = false, nav.Other
}

// dequeue adds a packet to an exchange, if the queue has one for it.
func (s *Station[P]) dequeue(x *exchange[P]) bool {
	p, ok := s.queue.pop(x.lane)
	if ok {
		*x.sequence = (*x.sequence + 1) % 4096
		x.mpdus = append(x.mpdus, mpdu[P]{packet: p, sequence: *x.sequence})
	}
	return ok
}

// attempt sends the first frame of an exchange. Durations are those of §9.3.1.2 and §9.3.2.1.
func (s *Station[P]) attempt() {
	m, x := s.medium, s.current
	s.radio.backoff = 0
	var sample bool
	if x.mode, sample = s.chooseMode(x); x.unconfirmed {
		s.requestBlockAck()
		return
	}
	length := s.fill(x, sample)
	x.airtime, x.protected = x.mode.airtime(length), x.to != Broadcast && length > m.cfg.RTSThreshold
	if !x.protected {
		s.sendData()
		return
	}
	control := x.mode.control
	s.compose(nav.RTS, x.to, control.rts, 3*m.sifs+control.reply+x.airtime+x.ackTime())
	s.air.Retries = x.short
	s.transmit(control)
}

// requestBlockAck asks which subframes have arrived, which costs far less than sending them all again.
func (s *Station[P]) requestBlockAck() {
	x := s.current
	in := x.mode.response
	x.protected = false
	s.compose(nav.RTS, x.to, in.airtime(blockAckReqLen), s.medium.sifs+in.blockAck)
	s.air.BlockAckReq, s.air.Sequence, s.air.Category = true, x.mpdus[0].sequence, x.category
	s.transmit(in)
}

func (x *exchange[P]) ackTime() time.Duration {
	if x.subframes > 1 {
		return x.mode.response.blockAck
	}
	return x.mode.response.reply
}

func (s *Station[P]) sendData() {
	x, f := s.current, &s.air
	var reserve time.Duration
	if x.to != Broadcast {
		reserve = s.medium.sifs + x.ackTime()
	}
	s.compose(nav.Data, x.to, x.airtime, reserve)
	for i := range x.mpdus {
		if p := &x.mpdus[i]; p.chosen {
			f.Size, f.Sequence, f.Retries = p.size, p.sequence, p.sent
			p.sent++
		}
	}
	if f.QoS = s.medium.cfg.Standard.Aggregates(); f.QoS {
		f.Category = x.category
	}
	if x.subframes > 1 {
		s.aggregates++
		f.Aggregate = s.aggregates
	}
	s.transmit(x.mode)
}

// compose starts the station's next frame.
func (s *Station[P]) compose(kind nav.Kind, to int, airtime, reserve time.Duration) {
	f := &s.air
	*f = Frame{} // a literal with fields would be built aside and copied, which is slow
	f.Kind, f.From, f.To, f.Airtime, f.Duration = kind, s.id, to, airtime, reserve
}

// expect notes that the frame which has just ended asks for a reply. If one is coming, its
// sender tells the outcome, which saves a timer in nearly every exchange.
func (s *Station[P]) expect(kind nav.Kind, coming bool) {
	m, x := s.medium, s.current
	switch x.awaits = kind; {
	case coming:
	case m.cfg.Standard.Aggregates(): // until the reply's preamble would have been decoded (§10.3.2.11)
		s.timeout.After(m.sifs + m.slot + m.slowest.preamble)
	case kind == nav.CTS:
		s.timeout.After(m.sifs + x.mode.control.reply)
	default:
		s.timeout.After(m.sifs + x.ackTime())
	}
}

// awaits reports whether the station still counts on a reply from another.
func (s *Station[P]) awaits(kind nav.Kind, from int) bool {
	x := s.current
	return x != nil && x.awaits == kind && x.to == from && !s.timeout.Pending()
}

func (s *Station[P]) answered() {
	x := s.current
	if x.awaits == nav.ACK {
		arrived := x.acknowledge(s.medium.cfg.ShortRetries)
		if s.learnRate(x, arrived); arrived > 0 {
			x.failures = 0
		}
		s.complete()
		return
	}
	x.awaits, x.short = nav.Other, 0
	s.proceed.After(s.medium.sifs)
}

// unanswered is the recovery procedure of §10.3.4.4.
func (s *Station[P]) unanswered() {
	x := s.current
	last := s.lastAttempt()
	if s.release(true); x.awaits == nav.ACK {
		s.learnRate(x, 0)
		x.missAck()
	}
	if last {
		x.giveUp()
		s.complete()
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
		growth = s.up.Growth(x.to, x.mpdus[0].payload)
	}
	x.window = min(int(growth*float64(x.window+1))-1, s.medium.contention[x.category.index()].maxWindow)
	s.drawBackoff(x.window)
	s.contend()
	if turn, queued := s.queue.peek(); queued && turn.category > x.category && s.medium.cfg.Standard.Aggregates() {
		s.preempt()
		s.dropDiscarded()
	}
}

func (x *exchange[P]) awaitsLong() bool { return x.protected && x.awaits == nav.ACK }

// lastAttempt reports whether the packets are given up if the awaited reply does not come.
func (s *Station[P]) lastAttempt() bool {
	if x := s.current; x.awaitsLong() {
		return x.long+1 >= s.medium.cfg.LongRetries
	}
	return s.current.short+1 >= s.medium.cfg.ShortRetries
}

// complete hands back the packets whose sending has ended, in order. A backoff follows even if no other waits (§10.3.4.3).
func (s *Station[P]) complete() {
	x := s.current
	s.phase = reporting
	s.restart(x)
	s.drawBackoff(x.window)
	s.deliverInOrder(x) // what was held behind a packet that has been given up
	for x.reported < len(x.mpdus) && x.mpdus[x.reported].outcome != pending {
		p := &x.mpdus[x.reported]
		if x.reported++; s.up.Done != nil {
			s.up.Done(p.payload, p.result())
		}
	}
	if s.current != x { // a handler switched the station off
		return
	}
	if x.mpdus, x.reported = slices.Delete(x.mpdus, 0, x.reported), 0; len(x.mpdus) > 0 {
		s.unfinished = append(s.unfinished, x)
	} else {
		s.spare = append(s.spare, x)
	}
	if s.begin() {
		if s.contendAs(s.current.category) {
			s.drawBackoff(s.current.window)
		}
		s.contend()
	}
	s.dropDiscarded()
}
