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
	m := s.medium
	if m.monitors == nil {
		m.monitors = make([]monitor[P], len(m.stations))
	}
	return &m.monitors[s.id]
}

func (s *Station[P]) meters() meters {
	if s.medium.monitors == nil {
		return meters{}
	}
	return s.medium.monitors[s.id].meters
}

func load(m *nav.Meter, now time.Duration) nav.Load {
	if m == nil {
		return nav.Load{}
	}
	return m.Load(now)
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
func (s *Station[P]) Load() nav.Load { return load(s.meters().all, s.medium.events.Now()) }

// OthersLoad is the load without the frames that involve the station, if Metering.Others is set.
func (s *Station[P]) OthersLoad() nav.Load { return load(s.meters().others, s.medium.events.Now()) }

// Totals is all that the station has measured.
func (s *Station[P]) Totals() nav.Totals {
	if m := s.meters().all; m != nil {
		return m.Totals()
	}
	return nav.Totals{}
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
	d := f.decoded(m.cfg.Standard)
	switch {
	case s.cut:
	case f.Solicits() && s.lastChance():
		s.held, s.holding = *f, true
	default:
		s.report(f, &d, false)
	}
	if f.Kind == nav.CTS || f.Kind == nav.ACK {
		if asker := &m.stations[f.To]; asker.holding && asker.awaits(f.Kind, s.id) {
			asker.release(!hasLink(s.hearers[:intact], f.To))
		}
	}

	d.Sent = false
	for i, h := range s.hearers {
		if m.layout.absent[h.to] {
			continue
		}
		w := &m.monitors[h.to]
		d.Damaged = i >= intact
		w.observe(now, &d)
		if w.tap != nil {
			m.capture = Capture{Frame: *f, Standard: m.cfg.Standard, At: now, Damaged: d.Damaged, NoSignal: m.layout.onMap()}
			if !m.capture.NoSignal {
				m.capture.Signal = m.dBm(h.gain)
			}
			w.tap(&m.capture, s.payloadOf(f))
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
	w.observe(now, d)
	if w.tap != nil {
		m.capture = Capture{Frame: *f, Standard: m.cfg.Standard, At: now, Sent: true, Failed: failed}
		w.tap(&m.capture, s.payloadOf(f))
	}
}

// payloadOf is the packet in one of the station's frames. A held frame was sent whole.
func (s *Station[P]) payloadOf(f *Frame) (p P) {
	if f.Kind == nav.Data && (f != &s.air || !s.cut) {
		p = s.current.payload
	}
	return p
}
