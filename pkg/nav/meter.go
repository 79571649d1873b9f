package nav

import "time"

// DefaultWindow is the time over which load is usually measured.
const DefaultWindow = 2 * time.Second

const minWindow = time.Millisecond

// Load is the busy fraction of a window, from 0 to 1, by each measure.
type Load struct {
	// NAV is the time reserved by undamaged RTS and CTS frames, less what CF-End gave back.
	NAV float64
	// Airtime is the time in which any frame was on the air or had reserved it.
	Airtime float64
}

// Totals is all that a [Meter] has observed.
type Totals struct {
	Frames  uint64
	Damaged uint64
	// RTS and CTS count undamaged frames only.
	RTS, CTS uint64
	// NAV and Airtime include a reservation that is still running, so CF-End can lower them.
	NAV, Airtime time.Duration
}

// A Meter measures the load at one radio, in under two kilobytes. To measure a part of the
// traffic as well, give a second Meter that part of the same frames; see [Frame.Involves].
//
// Its times are the host's, counted from any fixed moment. The zero value is not usable,
// and a Meter is not safe for concurrent use.
type Meter struct {
	clock    clock
	timeline timeline
	totals   Totals
	pending  ampdu // counted once it is whole, since only then is its place known
	nav, air measure
}

// A measure finds new busy time on the radio's clock, and files it by the host's.
type measure struct {
	union  union
	window window
}

// NewMeter returns a Meter that looks back over window, which is at least a millisecond.
// A window of zero or less means [DefaultWindow].
func NewMeter(window time.Duration) *Meter {
	if window <= 0 {
		window = DefaultWindow
	}
	m := new(Meter)
	m.nav.window.width = max(window, minWindow) / slots
	m.air.window.width = m.nav.window.width
	return m
}

// Observe counts a frame that the host received at now. Without a TSFT, that is taken
// as the moment at which the frame ended. Observe neither keeps nor changes f.
//
// Frames must come in the order of their capture. From that order and their times the Meter
// learns which moment of a frame its radio's TSFT marks, and which frames made up an A-MPDU.
func (m *Meter) Observe(now time.Duration, f *Frame) {
	m.totals.count(f)
	at, byRadio := m.clock.place(now, f.TSFT)
	if m.pending.open {
		if m.pending.takes(now, f, at, byRadio) {
			m.pending.add(now, f, at, byRadio)
			return
		}
		m.flush()
	}
	if f.mayAggregate() {
		m.timeline.stamps.unsettle()
		m.pending.begin(now, f, at, byRadio)
		return
	}
	if m.timeline.stamps.settled() {
		if byRadio && !m.timeline.overlaps(f, at) {
			kind, reserved := f.claim()
			m.occupy(now, kind, m.timeline.placeSettled(f, at), at, reserved)
			return
		}
		m.timeline.stamps.unsettle()
	}
	lone := m.timeline.next()
	lone.begin(f, at, byRadio)
	m.add(now, lone)
}

func (t *Totals) count(f *Frame) {
	t.Frames++
	switch {
	case f.Damaged:
		t.Damaged++
	case f.Kind == RTS:
		t.RTS++
	case f.Kind == CTS:
		t.CTS++
	}
}

// flush counts the pending A-MPDU as it stands.
func (m *Meter) flush() {
	m.pending.open = false
	whole := m.timeline.next()
	*whole = m.pending.ppdu
	m.add(m.pending.arrived, whole)
}

// add counts the transmission that the timeline has just made room for.
func (m *Meter) add(now time.Duration, p *ppdu) {
	onAir := m.timeline.place(p)
	m.occupy(now, p.kind, onAir, m.timeline.stamps.likeliest.navStart(p), p.reserved)
}

// occupy adds the time that a transmission took and reserved.
func (m *Meter) occupy(now time.Duration, kind Kind, onAir span, navStart, reserved time.Duration) {
	switch kind {
	case RTS, CTS:
		m.totals.NAV += m.nav.add(now, span{navStart, navStart + reserved}, reserved)
	case CFEnd:
		m.totals.NAV -= m.nav.cut(now, navStart)
		m.totals.Airtime -= m.air.cut(now, onAir.end)
		reserved = 0
	default:
	}
	m.totals.Airtime += m.air.add(now, span{onAir.start, onAir.end + reserved}, reserved)
}

// Load returns the load in the window that ends at now. Time before the first frame counts as idle.
func (m *Meter) Load(now time.Duration) Load {
	if m.pending.open {
		flushed := *m // more subframes may yet come
		flushed.flush()
		m = &flushed
	}
	return Load{NAV: m.nav.window.share(now), Airtime: m.air.window.share(now)}
}

// Totals returns the counts since the Meter was made.
func (m *Meter) Totals() Totals {
	if m.pending.open {
		flushed := *m
		flushed.flush()
		return flushed.totals
	}
	return m.totals
}

func (m *measure) add(now time.Duration, s span, reserved time.Duration) time.Duration {
	busy, ok := m.union.addLatest(s)
	if !ok {
		busy = m.union.add(s)
	}
	if !m.window.advanceInSlot(now) {
		m.window.advance(now)
	}
	m.window.add(busy, reserved)
	return busy
}

func (m *measure) cut(now, at time.Duration) time.Duration {
	unused := m.union.cut(at)
	m.window.advance(now)
	m.window.release(unused)
	return unused
}
