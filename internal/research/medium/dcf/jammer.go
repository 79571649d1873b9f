package dcf

import (
	"errors"
	"fmt"
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/medium/motion"
)

// jamPiece is the longest signal that a jammer sends at once. A burst is a run of them, so
// that it follows moving stations and can stop at any time.
const jamPiece = time.Millisecond

// A Jammer sends undecodable energy, as strong as a station's and without listening first.
// Carrier sense and surveys notice it; a monitor sees only the frames that it damages.
type Jammer struct {
	channel       *channel
	place         motion.Point
	station       int // beside which it stands, on a map
	burst, period time.Duration
	started       time.Duration
	reach         reach
	timer         event.Timer
}

// NewJammer returns a stopped jammer that is on for the first share duty of each period.
func (m *Medium[P]) NewJammer(at motion.Point, duty float64, period time.Duration) (*Jammer, error) {
	if m.layout.onMap() {
		return nil, errors.New("a map has no positions; put the jammer beside a station")
	}
	return m.newJammer(at, nobody, duty, period)
}

// NewJammerBeside is like NewJammer, for the place where a station is at a given time.
// On a map the jammer reaches that station and its neighbours.
func (m *Medium[P]) NewJammerBeside(station int, when time.Duration, duty float64, period time.Duration) (*Jammer, error) {
	if m.layout.onMap() {
		return m.newJammer(motion.Point{}, station, duty, period)
	}
	return m.NewJammer(m.layout.tracks[station].At(when), duty, period)
}

func (m *Medium[P]) newJammer(at motion.Point, station int, duty float64, period time.Duration) (*Jammer, error) {
	if !(duty > 0 && duty <= 1) {
		return nil, fmt.Errorf("the jammer's duty cycle is %v; it must be above 0 and at most 1", duty)
	}
	if period < m.slot {
		return nil, fmt.Errorf("the jammer's period is %v; it must be at least a slot, %v", period, m.slot)
	}
	j := &Jammer{channel: &m.channel, place: at, station: station, burst: time.Duration(duty * float64(period)), period: period}
	j.timer.Init(m.events, j.emit)
	return j, nil
}

// Start begins a period now.
func (j *Jammer) Start() {
	j.started = j.channel.events.Now()
	j.timer.Set(j.started)
}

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
	into := (now - j.started) % j.period
	if into >= j.burst {
		j.timer.After(j.period - into)
		return
	}
	end := now + min(j.burst-into, jamPiece)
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
