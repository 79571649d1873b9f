package nav

import "time"

// DefaultWindow is the time over which load is usually measured.
const DefaultWindow = 2 * time.Second

const (
	minWindow = time.Millisecond
	// maxDuration is the most that a Duration field holds.
	maxDuration = (1<<15 - 1) * time.Microsecond
	// maxAggregate is the longest that one A-MPDU lasts (aPPDUMaxTime).
	maxAggregate = 10 * time.Millisecond
)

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

// A Meter measures the load at one radio, in about a kilobyte. To measure a part of the
// traffic as well, give a second Meter that part of the same frames; see [Frame.Involves].
//
// Its times are the host's, counted from any fixed moment. The zero value is not usable,
// and a Meter is not safe for concurrent use.
type Meter struct {
	clock    clock
	nav, air measure
	burst    burst
	totals   Totals
}

// A measure finds new busy time on the radio's clock, and files it by the host's.
type measure struct {
	union  union
	window window
}

// A burst is the A-MPDU that is being received.
type burst struct {
	open  bool
	id    uint32
	onAir span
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
func (m *Meter) Observe(now time.Duration, f *Frame) {
	at, byRadio := m.clock.place(now, f.TSFT)
	onAir := m.onAir(f, at, byRadio)
	kind, reserved := f.Kind, min(max(f.Duration, 0), maxDuration)
	m.totals.Frames++
	if f.Damaged {
		m.totals.Damaged++
		kind, reserved = Other, 0
	}

	switch kind {
	case RTS:
		m.totals.RTS++
		m.totals.NAV += m.nav.add(now, span{at, at + reserved}, reserved)
	case CTS:
		m.totals.CTS++
		m.totals.NAV += m.nav.add(now, span{at, at + reserved}, reserved)
	case CFEnd:
		m.totals.NAV -= m.nav.cut(now, at)
		m.totals.Airtime -= m.air.cut(now, onAir.end)
		reserved = 0
	default:
	}
	m.totals.Airtime += m.air.add(now, span{onAir.start, onAir.end + reserved}, reserved)
}

// onAir is the time taken by the transmission that f is part of, up to the end of f.
func (m *Meter) onAir(f *Frame, at time.Duration, byRadio bool) span {
	b := &m.burst
	if f.Aggregated && b.open && b.id == f.Aggregate && at-b.onAir.start < maxAggregate {
		b.onAir.end += f.Airtime - f.Preamble
		return b.onAir
	}
	start := at - f.Airtime
	if byRadio {
		start = at - f.Preamble
	}
	*b = burst{f.Aggregated, f.Aggregate, span{start, start + f.Airtime}}
	return b.onAir
}

// Load returns the load in the window that ends at now. Time before the first frame counts as idle.
func (m *Meter) Load(now time.Duration) Load {
	return Load{NAV: m.nav.window.share(now), Airtime: m.air.window.share(now)}
}

// Totals returns the counts since the Meter was made.
func (m *Meter) Totals() Totals { return m.totals }

func (m *measure) add(now time.Duration, s span, reserved time.Duration) time.Duration {
	busy := m.union.add(s)
	m.window.advance(now)
	m.window.add(busy, reserved)
	return busy
}

func (m *measure) cut(now, at time.Duration) time.Duration {
	unused := m.union.cut(at)
	m.window.advance(now)
	m.window.release(unused)
	return unused
}
