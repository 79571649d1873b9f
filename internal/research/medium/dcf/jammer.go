package dcf

import (
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
)

// jamPiece is the longest signal that a jammer sends at once. It sends one after another, so
// that it follows moving stations and can stop at any time.
const jamPiece = time.Millisecond

// A Jammer sends undecodable energy, as strong as a station's and without listening first.
// Carrier sense and surveys notice it; a monitor sees only the frames that it damages.
type Jammer struct {
	channel *channel
	place   motion.Point
	station int // beside which it stands, on a map
	reach   reach
	timer   event.Timer
}

// NewJammer returns a stopped jammer at the place where a station is at a given time.
// On a map the jammer reaches that station and its neighbours.
func (m *Medium[P]) NewJammer(station int, when time.Duration) *Jammer {
	j := &Jammer{channel: &m.channel, station: station}
	if !m.layout.onMap() {
		j.place = m.layout.tracks[station].At(when)
	}
	j.timer.Init(m.events, j.emit)
	return j
}

// Start switches the jammer on.
func (j *Jammer) Start() { j.timer.After(0) }

// Stop silences the jammer within a millisecond.
func (j *Jammer) Stop() { j.timer.Stop() }

func (j *Jammer) findReach() {
	l := &j.channel.layout
	if !l.onMap() {
		l.find(&j.reach, j.place, nobody)
		return
	}
	if l.findNeighbours(&j.reach, j.station); !l.absent[j.station] {
		j.reach.near = append(j.reach.near, link{int32(j.station), l.hears})
	}
}

func (j *Jammer) emit() {
	c := j.channel
	now := c.events.Now()
	end := now + jamPiece
	if c.layout.update(now); j.reach.version != c.layout.version {
		j.findReach()
	}
	to := c.fade(&j.reach)
	if c.surveys != nil {
		c.survey(to, end)
	}
	// Energy with no preamble is not a frame in error, so DIFS follows it and not EIFS.
	c.disturb(to.near, end, end+c.difs)
	c.disturb(to.far, end, end+c.difs)
	j.timer.Set(end)
}
