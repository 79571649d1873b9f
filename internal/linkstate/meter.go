package linkstate

import (
	"time"

	"mcrd/pkg/nav"
)

// Metering says what a [Meter] measures. Each part costs time at every frame.
type Metering struct {
	// Window is the time over which load is averaged; 0 is nav.DefaultWindow.
	Window time.Duration
	// Own also measures the part of the load that is the station's own.
	Own bool
	// NAVOnly passes over all but undamaged RTS and CTS frames. That leaves NAV
	// as it is, and makes the airtime and the count of frames meaningless.
	NAVOnly bool
}

// A Meter measures the frames that one station's monitor shows.
// The zero value stands for a station without a monitor: it ignores frames and knows nothing.
type Meter struct {
	// The station's own load is what would go if its frames did: that of all, less that of the others.
	all, others *nav.Meter
	navOnly     bool
	// Self is the station's address.
	Self nav.MAC
}

// NewMeter returns a Meter for the station with the address self.
func NewMeter(self nav.MAC, how Metering) Meter {
	m := Meter{all: nav.NewMeter(how.Window), navOnly: how.NAVOnly, Self: self}
	if how.Own {
		m.others = nav.NewMeter(how.Window)
	}
	return m
}

// Observe counts a frame, as [nav.Meter.Observe] does.
func (m *Meter) Observe(now time.Duration, f *nav.Frame) {
	if m.all == nil || m.navOnly && (f.Damaged || f.Kind != nav.RTS && f.Kind != nav.CTS) {
		return
	}
	m.all.Observe(now, f)
	if m.others != nil && !f.Involves(m.Self) {
		m.others.Observe(now, f)
	}
}

// Channel returns as much of the channel's state as a monitor shows.
func (m *Meter) Channel(now time.Duration) (c Channel) {
	if m.all == nil {
		return c
	}
	all := m.all.Load(now)
	c.NAV, c.Airtime = Some(all.NAV), Some(all.Airtime)
	if m.others != nil {
		others := m.others.Load(now)
		c.OwnNAV, c.OwnAirtime = all.NAV-others.NAV, all.Airtime-others.Airtime
	}
	if totals := m.all.Totals(); totals.Frames > 0 {
		c.FrameTime = totals.Airtime / time.Duration(totals.Frames)
	}
	return c
}

// Totals is all that the Meter has counted.
func (m *Meter) Totals() nav.Totals {
	if m.all == nil {
		return nav.Totals{}
	}
	return m.all.Totals()
}
