package radio

import (
	"net/netip"
	"time"

	"mcrd/internal/radio/nl80211"
)

// A Source is a way to measure the channel's load.
type Source string

const (
	// Auto takes whichever source sees the most.
	Auto Source = "auto"
	// NAV is the time reserved by overheard RTS and CTS frames.
	NAV Source = "nav"
	// Airtime is the time that all overheard frames take or reserve.
	Airtime Source = "airtime"
	// Survey is the radio's own count of busy time.
	Survey Source = "survey"
)

// A Load is a fraction of recent time, from 0 to 1. Its Value is 0 while it is not Known.
type Load = nl80211.Optional[float64]

// State is what is known of an interface's radio at one moment.
type State struct {
	// Busy is the load to route by. Source says where it came from, and is empty while it is unknown.
	Busy   Load
	Source Source
	// NAV, Airtime and Survey are the readings of each source, whether in use or not.
	NAV, Airtime, Survey Load
	// Own is the share of the window taken by frames that this node sent or was sent.
	Own Load
	// FrameTime is the mean time that a frame takes or reserves, and 0 if unknown.
	FrameTime time.Duration

	// Monitor names the monitor that is open, if any.
	Monitor string
	// Frames counts what monitors have shown since Open, Malformed those among them that could
	// not be read, and Dropped what the kernel discarded because the reader was behind.
	Frames, Malformed, Dropped uint64

	// Queue counts the packets that wait for the air, and QueueCapacity is its limit.
	Queue, QueueCapacity nl80211.Optional[int]

	// Lacks lists what is missing. It is shared, and must not be changed.
	Lacks []Lack
}

// A Lack is something that a Radio must do without, and the reason, in words for an operator.
type Lack struct {
	What string // "nl80211", "monitor", "survey" or "rts"
	Why  string
}

// A Station is what is known of the link to one neighbour.
type Station struct {
	// Rate is that of the latest transmission to the neighbour, in Mb/s, or else an estimate.
	Rate nl80211.Optional[float64]
	// Signal is the strength of the neighbour's frames, in dBm.
	Signal nl80211.Optional[int]
	// Attempts is the recent mean for a frame, and 0 unless the monitor has shown one.
	Attempts float64
}

// A TxStatus says whether a neighbour acknowledged a unicast.
type TxStatus struct {
	Interface string // as in Options
	Neighbour netip.Addr
	// Destination is that of the IP packet in the frame, and zero if the monitor does not show it.
	Destination netip.Addr
	Acked       bool
	// Lost is the IP packet of a frame that failed, if the monitor shows it whole and unencrypted.
	// It comes with the last of a neighbour's addresses, when the failure is known for all of them.
	Lost string
}

// State returns the present state. It makes no system call and does not allocate.
func (r *Radio) State() State {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	r.noteUse(now)

	s := r.state
	if s.Monitor != "" && !r.hearing.deaf {
		load := r.meter.Load(now)
		s.NAV, s.Airtime = nl80211.Some(load.NAV), nl80211.Some(load.Airtime)
		if totals := r.meter.Totals(); totals.Frames > 0 {
			s.FrameTime = totals.Airtime / time.Duration(totals.Frames)
		}
		own := r.ownMeter.Load(now)
		if s.Own = nl80211.Some(own.Airtime); r.opts.Source == NAV {
			s.Own.Value = own.NAV
		}
	}
	s.Survey = r.survey.load(now)
	s.Busy, s.Source = s.choose(r.opts.Source, now >= r.trafficUntil)
	return s
}

// choose picks the load to route by. Each source misses something and none counts idle time as
// busy, so the highest reading is the best. A monitor that has shown nothing but reservations has
// no view of airtime, and is read by the measure that is made for it.
func (s *State) choose(pinned Source, onlyReservations bool) (Load, Source) {
	source := pinned
	if source == Auto {
		source = Airtime
		if onlyReservations {
			source = NAV
		}
		if heard := s.reading(source); !heard.Known || s.Survey.Value > heard.Value {
			source = Survey
		}
	}
	if load := s.reading(source); load.Known {
		return load, source
	}
	return Load{}, ""
}

func (s *State) reading(source Source) Load {
	switch source {
	case NAV:
		return s.NAV
	case Airtime:
		return s.Airtime
	default:
		return s.Survey
	}
}

// Station returns what is known of the link to a neighbour: the driver's figures, with the gaps
// filled from the monitor. It makes no system call. The zero Station knows nothing.
func (r *Radio) Station(neighbour netip.Addr) Station {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.noteUse(r.now())

	addr, ok := r.neighbours.macs[neighbour.WithZone("")]
	if !ok {
		if addr, ok = r.announced[neighbour]; !ok {
			return Station{}
		}
	}
	driver, seen := r.stations[addr], r.peers[addr].Station
	if driver.Sent == nl80211.Some[uint64](0) {
		driver.Rate = rateFor(driver.Signal).Or(driver.Rate) // rate control has tried nothing yet
	}
	return Station{
		Rate:     driver.Rate.Or(seen.Rate).Or(rateFor(driver.Signal)),
		Attempts: seen.Attempts,
		Signal:   driver.Signal,
	}
}

// Watch keeps the driver's figures fresh for a while, as asking for them does.
func (r *Radio) Watch() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.noteUse(r.now())
}

// noteUse keeps the driver's figures fresh for as long as somebody asks for them.
func (r *Radio) noteUse(now time.Duration) {
	if now >= r.usedUntil {
		r.wake()
	}
	r.usedUntil = now + idleAfter
}
