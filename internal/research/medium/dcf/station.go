package dcf

import (
	"math/rand/v2"
	"slices"
	"time"

	"mcrd/internal/research/medium/event"
)

// Broadcast is the address of every station in range.
const Broadcast = -1

// Handlers are a station's calls to the layer above. Any may be nil, and they may call
// the station's methods.
//
// Every packet given to Send comes back exactly once: to Done, to Dropped, or from Take.
// Received and Overheard see the sender's own value, before it comes back.
type Handlers[P any] struct {
	// Received gets each packet for this station once, and broadcasts.
	Received func(from int, p P)
	// Overheard gets every undamaged unicast frame for another station, repeats included.
	Overheard func(from, to int, p P)
	// Done gets a packet whose sending has ended, before the next one leaves the queue.
	Done func(p P, r Result)
	// Dropped gets a packet that the station discards: it is off, its queue is full or slow, or no frame
	// can carry the packet. Send and SwitchOff call it directly.
	Dropped func(p P)
	// Growth says by what factor, from 1 to 2, the contention window grows after a failed attempt. Without it the window doubles.
	Growth func(to int, p P) float64
	// Flow tells flows apart for fq_codel, and Mark sets Congestion Experienced in a packet and reports
	// whether it is ECN-capable. These two must not call the station.
	Flow func(p P) uint32
	Mark func(p P) bool
}

// A Result is how the sending of a packet ended.
type Result struct {
	To int
	// Failed means that a retry limit was reached. A broadcast never fails.
	Failed bool
	// Delivered means that a unicast packet reached its addressee, as it may have even
	// if Failed, when only the ACKs were lost. It may also be acknowledged and go down with a
	// receiver that held it for reordering. No real sender knows this; it is for accounting.
	Delivered bool
	// Attempts counts the times that the station won the channel for the packet.
	Attempts int
	// Rate is that of the last attempt.
	Rate Rate
}

// A Station is one node's radio.
type Station[P any] struct {
	medium *Medium[P]
	radio  *radio
	id     int
	up     Handlers[P]
	rng    *rand.Rand
	queue  queue[P]
	// discarded holds what the queue has dropped, until the station can bear a handler's calls.
	discarded []P
	rates     map[int]*minstrel // by receiver

	phase      phase
	current    *exchange[P]   // nil while idle
	unfinished []*exchange[P] // those that wait for another turn, the oldest first
	spare      []*exchange[P]
	category   Category // as which the radio contends
	sequence   uint16
	sequences  map[lane]*uint16
	aggregates uint32

	// The frame that is on the air, and the radios that began to decode it.
	air     Frame
	airMode *mode
	cut     bool // the station was switched off during it
	hearers []link
	airtime time.Duration // of all frames so far

	response response
	// held is a last permitted attempt, which monitors get once its outcome is known.
	held    Frame
	holding bool

	access, proceed, timeout, reply, finish event.Timer
}

type phase uint8

const (
	idle      phase = iota
	sending         // the current exchange is under way
	reporting       // the Done handler is running
)

// Handle sets the station's handlers.
func (s *Station[P]) Handle(h Handlers[P]) {
	s.up = h
	s.medium.overhearing = s.medium.overhearing || h.Overheard != nil
}

// Send queues an IP packet of size bytes for a station, or for Broadcast.
func (s *Station[P]) Send(to, size int, category Category, p P) {
	if !s.On() || size < 0 || size > MaxPacket || to < Broadcast || to >= len(s.medium.stations) {
		s.drop(p)
		return
	}
	cfg := &s.medium.cfg
	if to == Broadcast && cfg.Discipline == FQCoDel {
		category = BestEffort // mac80211 has one queue for them all
	}
	s.queue.push(packet[P]{lane{to, category}, size, p})
	switch {
	case s.phase == idle && s.begin():
		s.seekAccess()
	case s.access.Pending() && category > s.current.category && cfg.Standard.Aggregates():
		s.preempt()
	}
	s.dropDiscarded()
}

func (s *Station[P]) drop(p P) {
	if s.up.Dropped != nil {
		s.up.Dropped(p)
	}
}

func (s *Station[P]) discard(p P) { s.discarded = append(s.discarded, p) }

func (s *Station[P]) dropDiscarded() {
	for len(s.discarded) > 0 {
		p := s.discarded[0]
		s.discarded = slices.Delete(s.discarded, 0, 1)
		s.drop(p)
	}
}

// QueueLen is the number of packets that wait behind those being sent.
func (s *Station[P]) QueueLen() int { return s.queue.len() }

// QueueCap is the most that QueueLen can be.
func (s *Station[P]) QueueCap() int { return s.medium.cfg.Queue }

// Backlog is the part of QueueLen that is for one receiver.
func (s *Station[P]) Backlog(to int) int { return s.queue.backlog(to) }

// Take removes the packets that wait for one next hop, and appends them to buf in order.
// Those that are being sent stay.
func (s *Station[P]) Take(to int, buf []P) []P {
	return s.queue.take(func(l lane) bool { return l.to == to }, buf)
}

// On reports whether the station is switched on.
func (s *Station[P]) On() bool { return !s.medium.layout.absent[s.id] }

// SwitchOn ends the effect of SwitchOff.
func (s *Station[P]) SwitchOn() { s.medium.layout.setAbsent(s.id, false) }

// SwitchOff makes the station deaf and silent, and spoils any frame that it is sending.
// Its packets go to Dropped, but for those already delivered, which go to Done.
func (s *Station[P]) SwitchOff() {
	s.medium.layout.setAbsent(s.id, true)
	s.radio.from = nobody
	s.cut = true
	s.access.Stop()
	s.proceed.Stop()
	s.timeout.Stop()
	s.release(false)

	exchanges, waiting := s.unfinished, s.queue.take(func(lane) bool { return true }, nil)
	if s.current != nil {
		exchanges = slices.Insert(exchanges, 0, s.current)
	}
	s.phase, s.current, s.unfinished, s.rates = idle, nil, nil, nil
	for _, x := range exchanges {
		s.abandon(x)
	}
	for _, p := range waiting {
		s.drop(p)
	}
}

func (s *Station[P]) abandon(x *exchange[P]) {
	left := x.mpdus[x.reported:]
	x.mpdus, x.reported = nil, 0
	for i := range left {
		if p := &left[i]; !p.delivered {
			s.drop(p.payload)
		} else if s.up.Done != nil {
			s.up.Done(p.payload, p.result())
		}
	}
}
