package dcf

import (
	"mcrd/internal/linkstate"
	"mcrd/pkg/nav"
)

// A monitor is what watches one station's frames.
type monitor[P any] struct {
	linkstate.Meter
	tap func(c *Capture, p P)
}

func (s *Station[P]) monitor() *monitor[P] {
	m := s.medium
	if m.monitors == nil {
		m.monitors = make([]monitor[P], len(m.stations))
	}
	return &m.monitors[s.id]
}

// Measure starts the station's meter afresh. It gets the frames that a tap gets.
func (s *Station[P]) Measure(how linkstate.Metering) {
	s.monitor().Meter = linkstate.NewMeter(Address(s.id), how)
}

// Tap calls f with every frame that the station sends or begins to decode, and so with each subframe
// of an A-MPDU. p is the packet of a data frame, or zero if its sender was switched off during it.
// f must not keep or change c, or change any station.
func (s *Station[P]) Tap(f func(c *Capture, p P)) { s.monitor().tap = f }

// Channel is the present load by the station's meter and its survey. Each is unknown until
// [Station.Measure] or [Medium.Survey] starts it.
func (s *Station[P]) Channel() (c linkstate.Channel) {
	m := s.medium
	if m.monitors != nil {
		c = m.monitors[s.id].Channel(m.events.Now())
	}
	if m.surveyed != nil {
		c.Survey = m.surveyed[s.id].Load(m.events.Now())
	}
	return c
}

// Load is the figure that a source gives for the station's channel, or 0 if it has none.
func (s *Station[P]) Load(source linkstate.Source) float64 {
	c := s.Channel()
	busy, _ := c.Busy(source)
	return busy.Value
}

// Totals is all that the station has measured.
func (s *Station[P]) Totals() nav.Totals { return s.monitor().Totals() }

// decoded is what nav.Frame.Decode finds in the frame's bytes. An A-MPDU counts as one long frame.
func (f *Frame) decoded(s Standard) nav.Frame {
	d := nav.Frame{
		Kind: f.Kind, Receiver: Address(f.To), Duration: f.Duration,
		TSFT: f.tsft(s), Airtime: f.Airtime, Preamble: f.preamble(s), Length: f.Length(), Rate: int(f.Rate),
	}
	if f.Kind == nav.RTS || f.Kind == nav.Data || f.Block {
		d.Transmitter = Address(f.From)
	}
	if f.Block || f.BlockAckReq {
		d.Kind = nav.Other
	}
	return d
}

// show gives the frame that has just ended to the monitors of its sender and its hearers,
// of which the first so many have it intact.
func (s *Station[P]) show(intact int) {
	m, f := s.medium, &s.air
	now := m.events.Now()
	d := f.decoded(m.cfg.Standard)
	switch {
	case s.cut:
	case f.Solicits() && s.lastAttempt():
		s.held, s.holding = *f, true
	default:
		s.report(f, &d, false)
	}
	if f.Kind == nav.CTS || f.Kind == nav.ACK {
		if initiator := &m.stations[f.To]; initiator.holding && initiator.awaits(f.Kind, s.id) {
			initiator.release(!hasLink(s.hearers[:intact], f.To))
		}
	}

	d.Sent = false
	for i, h := range s.hearers {
		if m.layout.absent[h.to] {
			continue
		}
		w := &m.monitors[h.to]
		d.Damaged = i >= intact
		w.Observe(now, &d)
		if w.tap != nil {
			m.capture = Capture{Frame: *f, Standard: m.cfg.Standard, At: now, Damaged: d.Damaged, NoSignal: !m.hasSignals()}
			if !m.capture.NoSignal {
				m.capture.Signal = m.dBm(h.gain)
			}
			s.tapFrames(w, f, int(h.to) == f.To)
		}
	}
}

// release reports the held frame, if there is one.
func (s *Station[P]) release(failed bool) {
	if s.holding {
		s.holding = false
		d := s.held.decoded(s.medium.cfg.Standard)
		s.report(&s.held, &d, failed)
	}
}

// report gives one of the station's own frames to its monitor.
func (s *Station[P]) report(f *Frame, d *nav.Frame, failed bool) {
	m := s.medium
	w, now := &m.monitors[s.id], m.events.Now()
	d.Sent = true
	w.Observe(now, d)
	if w.tap != nil {
		m.capture = Capture{Frame: *f, Standard: m.cfg.Standard, At: now, Sent: true, Failed: failed}
		s.tapFrames(w, f, false)
	}
}

// tapFrames gives a tap the medium's capture of one of the station's transmissions, once for each
// packet in it. A held frame was sent whole.
func (s *Station[P]) tapFrames(w *monitor[P], f *Frame, addressee bool) {
	c := &s.medium.capture
	if f.Kind != nav.Data || f == &s.air && s.cut {
		var none P
		w.tap(c, none)
		return
	}
	x, left := s.current, s.current.subframes
	for p, at := range x.inFrame() {
		if left--; f.Aggregate != 0 {
			c.Size, c.Sequence, c.Retries = p.size, p.sequence, p.sent-1
			c.Offset, c.Last, c.Damaged = at.start, left == 0, addressee && !p.arrived || !addressee && c.Damaged
		}
		w.tap(c, p.payload)
	}
}
