package linkstate

import (
	"time"

	"mcrd/internal/driver"
	"mcrd/pkg/nav"
)

// A View is all that a node has learnt of one radio through its driver. It makes the most of
// whichever figures that gives.
type View struct {
	// Self is the interface's address.
	Self nav.MAC

	window       time.Duration
	meter        Meter
	trafficUntil time.Duration // until then the window holds a frame that is no reservation
	survey       Survey
	own          ownAirtime

	readings Readings // the latest, without the stations
	polled   time.Duration
	drain    float64
	peers    map[nav.MAC]*peer
	trust    trust
}

// A peer is a station, as the driver last listed it and as transmit status has shown it.
type peer struct {
	Station
	sent TxHistory
	// reported says that a transmit status has come since the last poll, and quietUntil that a success is no news.
	reported             bool
	quietUntil, failedAt time.Duration
}

// NewView returns a View that averages load over a window.
func NewView(window time.Duration) *View {
	return &View{window: window, survey: Survey{Window: window}, own: newOwnAirtime(window), peers: map[nav.MAC]*peer{}}
}

// StartMonitor begins the measuring of a monitor's frames afresh.
func (v *View) StartMonitor() {
	v.meter, v.trafficUntil = NewMeter(v.Self, Metering{Window: v.window, Own: true}), 0
}

// StopMonitor makes unknown all that only a monitor shows.
func (v *View) StopMonitor() { v.meter, v.trust.monitorReports = Meter{}, false }

// Observe takes a frame that the monitor has shown.
func (v *View) Observe(now time.Duration, f *nav.Frame) {
	if unicast := f.Sent && f.Transmitter == v.Self && f.Kind == nav.Data && !f.Receiver.IsGroup(); unicast && v.aggregates() {
		return // a report does not say which packets shared a transmission, so the survey or the counters tell more
	} else if unicast && f.Rate != 0 {
		v.own.shown++
	}
	v.meter.Self = v.Self
	if v.meter.Observe(now, f); !f.Damaged && f.Kind != nav.RTS && f.Kind != nav.CTS && f.Kind != nav.CFEnd {
		v.trafficUntil = now + v.window
	}
}

// Poll takes the driver's readings. It returns a neighbour once for each failure that only its counters tell of.
func (v *View) Poll(now time.Duration, r Readings) (failed []nav.MAC) {
	var all traffic
	listed := make(map[nav.MAC]*peer, len(r.Stations))
	for _, s := range r.Stations {
		p := v.peer(s.MAC)
		t := trafficBetween(p.Station, s, r.Driver)
		p.Station, listed[s.MAC] = s, p
		if s.Backlog.Known {
			r.Queue = Some(r.Queue.Value + s.Backlog.Value)
		}
		for range p.count(now, t) {
			failed = append(failed, s.MAC)
		}
		all.add(t, p.sent.Link(now, s, r.Modes).Rate.Value)
	}
	for addr, p := range v.peers {
		// A listing may fail, and an interface without stations has only transmit status.
		if listed[addr] == nil && now < max(p.quietUntil, p.sent.last)+forgetRate {
			p.Station, listed[addr] = Station{}, p
		}
	}

	if r.Survey.Known {
		v.survey.Add(now, r.Survey.Value)
	}
	elapsed := now - v.polled
	v.own.add(now, elapsed, all, r.Survey.Value.Sending)
	v.drain = all.drain(elapsed, v.readings.Queue.Value > 0)
	r.CoDel = r.CoDel && !anySlow(r.Stations)
	r.Stations = nil
	v.readings, v.polled, v.peers = r, now, listed
	return failed
}

// anySlow reports whether packets wait for a station whose CoDel does not mark. Linux 6.1 turns ECN off
// for one that is expected to carry under 6 Mb/s for each station that there is (sta_update_codel_params).
func anySlow(stations []Station) bool {
	const slow = 6
	for _, s := range stations {
		if s.Backlog.Value > 0 && s.Expected.Known && s.Expected.Value < slow*float64(len(stations)) {
			return true
		}
	}
	return false
}

// SurveyFaulty reports whether the driver gives a survey that cannot be believed.
func (v *View) SurveyFaulty(now time.Duration) bool {
	return v.readings.Survey.Known && v.survey.Faulty(now)
}

// Channel returns the channel's state. deaf says that the monitor is known to miss frames.
func (v *View) Channel(now time.Duration, deaf bool) (c Channel) {
	if d := v.readings.Driver; !deaf && (d == nil || d.Monitor != driver.OwnTraffic) {
		c = v.meter.Channel(now)
	}
	if c.Airtime.Known {
		unshown := v.own.unshown.Load(now).Value
		c.Airtime.Value, c.OwnAirtime = min(c.Airtime.Value+unshown, 1), min(c.OwnAirtime+unshown, 1)
		c.ReservationsOnly = now >= v.trafficUntil && unshown == 0
	} else {
		c.OwnAirtime = v.own.both.Load(now).Value
	}
	c.Survey = v.survey.Load(now)
	c.Queue, c.QueueLimit, c.Drain = v.readings.Queue, v.readings.QueueLimit, v.drain
	c.Aggregates, c.CoDel = v.aggregates(), v.readings.CoDel
	return c
}

// Link returns what is known of the link to a neighbour.
func (v *View) Link(now time.Duration, to nav.MAC) Link {
	if p := v.peers[to]; p != nil {
		return p.sent.Link(now, p.Station, v.readings.Modes)
	}
	return Link{}
}
