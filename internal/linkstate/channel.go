package linkstate

import (
	"time"

	"mcrd/pkg/aodv"
)

// A Source is a way to measure the channel's load.
type Source string

const (
	// FromAuto takes whichever source sees the most.
	FromAuto Source = "auto"
	// FromNAV is the time reserved by overheard RTS and CTS frames.
	FromNAV Source = "nav"
	// FromAirtime is the time that all overheard frames take or reserve.
	FromAirtime Source = "airtime"
	// FromSurvey is the radio's own count of busy time.
	FromSurvey Source = "survey"
)

// Sources lists every Source.
func Sources() []Source { return []Source{FromAuto, FromNAV, FromAirtime, FromSurvey} }

// A Load is a fraction of recent time, from 0 to 1. Its Value is 0 while it is not Known.
type Load = Optional[float64]

// A Channel is what is known of one radio's channel at one moment. The zero value knows nothing.
type Channel struct {
	// NAV, Airtime and Survey are the readings of each source, whether in use or not.
	NAV, Airtime, Survey Load
	// OwnNAV and OwnAirtime are the parts of NAV and Airtime that are due to frames to or from this node.
	OwnNAV, OwnAirtime float64
	// ReservationsOnly says that the monitor shows nothing but RTS, CTS and CF-End, as some drivers' do.
	ReservationsOnly bool
	// FrameTime is the mean time that a frame takes or reserves, and 0 if unknown.
	FrameTime time.Duration
	// Queue counts the packets that wait for the air, of at most QueueLimit.
	Queue, QueueLimit Optional[int]
	// Drain, Aggregates and CoDel are as in [aodv.Radio].
	Drain             float64
	Aggregates, CoDel bool
}

// Busy returns the load to route by and where it came from, which is empty while it is unknown.
//
// Each source misses something and none counts idle time as busy, so under FromAuto the highest
// reading is the best. A monitor that shows only reservations has no view of airtime, and is read
// by the measure that is made for it.
func (c *Channel) Busy(source Source) (Load, Source) {
	if source == FromAuto {
		source = FromAirtime
		if c.ReservationsOnly {
			source = FromNAV
		}
		if heard := c.reading(source); !heard.Known || c.Survey.Value > heard.Value {
			source = FromSurvey
		}
	}
	if load := c.reading(source); load.Known {
		return load, source
	}
	return Load{}, ""
}

func (c *Channel) reading(source Source) Load {
	switch source {
	case FromNAV:
		return c.NAV
	case FromAirtime:
		return c.Airtime
	default:
		return c.Survey
	}
}

// ForRouting returns the channel as the protocol takes it, with the load from a source.
func (c *Channel) ForRouting(source Source) aodv.Radio {
	busy, source := c.Busy(source)
	own := c.OwnAirtime
	if source == FromNAV {
		own = c.OwnNAV
	}
	return aodv.Radio{
		Busy: busy.Value, Own: min(own, busy.Value), FrameTime: c.FrameTime,
		Queue: c.Queue.Value, QueueLimit: c.QueueLimit.Value, Drain: c.Drain, Aggregates: c.Aggregates, CoDel: c.CoDel,
	}
}
