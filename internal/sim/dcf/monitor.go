package dcf

import (
	"time"

	"mcrd/pkg/nav"
)

// Metering says what a station measures. Each part costs time at every frame.
type Metering struct {
	// Window is the time over which load is measured; 0 is nav.DefaultWindow.
	Window time.Duration
	// Others adds a second meter, without the frames that involve the station.
	Others bool
	// NAVOnly gives the meters only undamaged RTS and CTS frames. That leaves NAV
	// as it is, and makes the airtime and the count of frames meaningless.
	NAVOnly bool
}

// A monitor is what watches one station's frames.
type monitor[P any] struct {
	meters
	tap func(c *Capture, p P)
	// held is the station's last permitted attempt, until its outcome is known.
	held    Frame
	holding bool
	capture Capture // lent to the tap
}

type meters struct {
	all, others *nav.Meter
	navOnly     bool
	self        nav.MAC
}

func (m *meters) observe(now time.Duration, f *nav.Frame) {
	if m.all == nil || m.navOnly && (f.Damaged || f.Kind != nav.RTS && f.Kind != nav.CTS) {
		return
	}
	m.all.Observe(now, f)
	if m.others != nil && !f.Involves(m.self) {
		m.others.Observe(now, f)
	}
}

func (s *Station[P]) monitor() *monitor[P] {
	if s.watch == nil {
		s.watch, s.medium.watched = new(monitor[P]), true
	}
	return s.watch
}

// Measure starts the station's meters afresh. They get the frames that a tap gets.
func (s *Station[P]) Measure(how Metering) {
	m := meters{all: nav.NewMeter(how.Window), navOnly: how.NAVOnly, self: Address(s.id)}
	if how.Others {
		m.others = nav.NewMeter(how.Window)
	}
	s.monitor().meters = m
}

// Tap calls f with every frame that the station sends or begins to decode. p is the packet
// of a data frame, or zero if its sender was switched off during it. f must not keep c or
// change any station.
func (s *Station[P]) Tap(f func(c *Capture, p P)) { s.monitor().tap = f }

// Load is the present load, or zero without Measure.
func (s *Station[P]) Load() nav.Load {
	if s.watch == nil || s.watch.all == nil {
		return nav.Load{}
	}
	return s.watch.all.Load(s.medium.events.Now())
}

// OthersLoad is the load without the frames that involve the station, if Metering.Others is set.
func (s *Station[P]) OthersLoad() nav.Load {
	if s.watch == nil || s.watch.others == nil {
		return nav.Load{}
	}
	return s.watch.others.Load(s.medium.events.Now())
}

// Totals is all that the station has measured.
func (s *Station[P]) Totals() nav.Totals {
	if s.watch == nil || s.watch.all == nil {
		return nav.Totals{}
	}
	return s.watch.all.Totals()
}

// decoded is what nav.Frame.Decode finds in the frame's bytes.
func (f *Frame) decoded(s Standard) nav.Frame {
	d := nav.Frame{
		Kind: f.Kind, Receiver: Address(f.To), Duration: f.Duration,
		TSFT: s.tsft(f.Start), Airtime: f.Airtime, Preamble: s.preamble(), Length: f.Length(), Rate: int(f.Rate),
	}
	if f.Kind == nav.RTS || f.Kind == nav.Data {
		d.Transmitter = Address(f.From)
	}
	return d
}

// show gives the frame that has just ended to the monitors of its sender and its hearers,
// of which the first so many have it intact.
func (s *Station[P]) show(intact int) {
	m, f := s.medium, &s.air
	now := m.events.Now()
	switch w := s.watch; {
	case w == nil || s.cut:
	case f.Solicits() && s.lastChance():
		w.held, w.holding = *f, true
	default:
		s.report(f, false)
	}
	if f.Kind == nav.CTS || f.Kind == nav.ACK {
		if asker := &m.stations[f.To]; asker.watch != nil && asker.watch.holding && asker.awaits(f.Kind, s.id) {
			asker.release(!hasLink(s.hearers[:intact], f.To))
		}
	}

	d := f.decoded(m.cfg.Standard)
	for i, h := range s.hearers {
		w := m.stations[h.to].watch
		if w == nil || m.layout.absent[h.to] {
			continue
		}
		d.Damaged = i >= intact
		w.observe(now, &d)
		if w.tap != nil {
			w.capture = Capture{Frame: *f, Standard: m.cfg.Standard, At: now, Damaged: d.Damaged, Signal: m.dBm(h.gain)}
			w.tap(&w.capture, s.payloadOf(f))
		}
	}
}

// release reports the held frame, if there is one.
func (s *Station[P]) release(failed bool) {
	if w := s.watch; w != nil && w.holding {
		w.holding = false
		s.report(&w.held, failed)
	}
}

// report gives one of the station's own frames to its monitor.
func (s *Station[P]) report(f *Frame, failed bool) {
	w, now, standard := s.watch, s.medium.events.Now(), s.medium.cfg.Standard
	d := f.decoded(standard)
	d.Sent = true
	w.observe(now, &d)
	if w.tap != nil {
		w.capture = Capture{Frame: *f, Standard: standard, At: now, Sent: true, Failed: failed}
		w.tap(&w.capture, s.payloadOf(f))
	}
}

// payloadOf is the packet in one of the station's frames. A held frame was sent whole.
func (s *Station[P]) payloadOf(f *Frame) (p P) {
	if f.Kind == nav.Data && (f != &s.air || !s.cut) {
		p = s.current.payload
	}
	return p
}
