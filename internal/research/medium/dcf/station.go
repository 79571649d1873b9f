package dcf

import (
	"math/rand/v2"

	"mcrd/internal/linkstate"
	"mcrd/internal/research/medium/event"
)

// Broadcast is the address of every station in range.
const Broadcast = -1

// Handlers are a station's calls to the layer above. Any may be nil, and any may call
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
	// Dropped gets a packet that the station discards: it is off, its queue is full, or no frame
	// can carry the packet. Send and SwitchOff call it directly.
	Dropped func(p P)
	// Growth says by what factor, from 1 to 2, the contention window grows after a failed attempt. Without it the window doubles.
	Growth func(to int, p P) float64
}

// A Result is how the sending of a packet ended.
type Result struct {
	To int
	// Failed means that a retry limit was reached. A broadcast never fails.
	Failed bool
	// Delivered means that a unicast packet reached its addressee, as it may have even
	// if Failed, when only the ACKs were lost. No real sender knows this; it is for accounting.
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

	// The packet that is being sent, and its progress.
	phase    phase
	current  packet[P]
	exchange exchange
	window   int
	sequence uint16

	// The frame that is on the air, and the radios that began to decode it.
	air     Frame
	airMode *mode
	cut     bool // the station was switched off during it
	hearers []link

	response response
	// held is a last permitted attempt, which monitors get once its outcome is known.
	held    Frame
	holding bool

	access, proceed, timeout, reply, finish event.Timer
}

type phase uint8

const (
	idle      phase = iota
	sending         // current holds a packet
	reporting       // the Done handler is running
)

// Handle sets the station's handlers.
func (s *Station[P]) Handle(h Handlers[P]) {
	s.up = h
	s.medium.overhearing = s.medium.overhearing || h.Overheard != nil
}

// Send queues an IP packet of size bytes for a station, or for Broadcast. A priority packet
// goes ahead of all ordinary ones, and in a full queue displaces the last of them.
func (s *Station[P]) Send(to, size int, priority bool, p P) {
	next := packet[P]{to: to, size: size, payload: p}
	switch {
	case !s.On(), size < 0 || size > MaxPacket, to < Broadcast || to >= len(s.medium.stations):
		s.drop(p)
	case s.phase == idle:
		s.begin(next)
		s.seekAccess()
	default:
		s.queue.push(next, priority)
		if s.queue.len() > s.QueueCap() {
			s.drop(s.queue.popLast().payload)
		}
	}
}

func (s *Station[P]) drop(p P) {
	if s.up.Dropped != nil {
		s.up.Dropped(p)
	}
}

// QueueLen is the number of packets that wait behind the one being sent.
func (s *Station[P]) QueueLen() int { return s.queue.len() }

// QueueCap is the most that QueueLen can be.
func (s *Station[P]) QueueCap() int { return s.medium.cfg.Queue }

// Take removes the packets that wait for one next hop, and appends them to buf in order.
// The packet that is being sent stays.
func (s *Station[P]) Take(to int, buf []P) []P { return s.queue.take(to, buf) }

// RateTo is the rate at which the station would now send data to another, or to Broadcast.
func (s *Station[P]) RateTo(to int) Rate { return s.medium.modeFor(s.id, to).rate }

// On reports whether the station is switched on.
func (s *Station[P]) On() bool { return !s.medium.layout.absent[s.id] }

// SwitchOn ends the effect of SwitchOff.
func (s *Station[P]) SwitchOn() { s.medium.layout.setAbsent(s.id, false) }

// SwitchOff makes the station deaf and silent, and spoils any frame that it is sending.
// Its packets go to Dropped, but for one that was already delivered, which goes to Done.
func (s *Station[P]) SwitchOff() {
	s.medium.layout.setAbsent(s.id, true)
	s.radio.from = nobody
	s.cut = true
	s.access.Stop()
	s.proceed.Stop()
	s.timeout.Stop()
	s.release(false)

	was, p, result, waiting := s.phase, s.current.payload, s.result(false), s.queue
	s.phase, s.current, s.exchange, s.queue = idle, packet[P]{}, exchange{}, queue[P]{}
	s.window = s.medium.minWindow
	switch {
	case was != sending:
	case !result.Delivered:
		s.drop(p)
	case s.up.Done != nil:
		s.up.Done(p, result)
	}
	for waiting.len() > 0 {
		s.drop(waiting.pop().payload)
	}
}

// Peer is what a driver would report of the link to another station.
func (s *Station[P]) Peer(other int) linkstate.Station {
	return linkstate.Station{MAC: Address(other), Rate: linkstate.Some(s.RateTo(other).InMbps()), Signal: linkstate.NonZero(s.SignalFrom(other))}
}

// SignalFrom is the strength of another station's frames in dBm, averaged over a few as a driver does.
// On a map it is 0, for unknown.
func (s *Station[P]) SignalFrom(other int) int {
	const frames = 4
	m := s.medium
	if m.layout.onMap() {
		return 0
	}
	gain := m.layout.gain(m.events.Now(), other, s.id)
	if m.cfg.Fading != NoFading {
		var sum float32
		for range frames {
			sum += m.cfg.Fading.draw(s.rng, m.cfg.RicianK)
		}
		gain *= sum / frames
	}
	return m.dBm(gain)
}
