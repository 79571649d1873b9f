package dcf

import (
	"fmt"
	"time"

	"mcrd/internal/sim/event"
	"mcrd/internal/sim/motion"
)

// jamPiece is the longest signal that a jammer sends at once. A burst is a run of them, so
// that it follows moving stations and can stop at any time.
const jamPiece = time.Millisecond

// A Jammer sends undecodable energy, as strong as a station's and without listening first.
// Carrier sense and surveys notice it; a monitor sees only the frames that it damages.
type Jammer struct {
	channel       *channel
	place         motion.Point
	burst, period time.Duration
	started       time.Duration
	reach         reach
	timer         event.Timer
}

// NewJammer returns a stopped jammer that is on for the first share duty of each period.
func (m *Medium[P]) NewJammer(at motion.Point, duty float64, period time.Duration) (*Jammer, error) {
	if !(duty > 0 && duty <= 1) {
		return nil, fmt.Errorf("the jammer's duty cycle is %v; it must be above 0 and at most 1", duty)
	}
	if period < m.slot {
		return nil, fmt.Errorf("the jammer's period is %v; it must be at least a slot, %v", period, m.slot)
	}
	j := &Jammer{channel: &m.channel, place: at, burst: time.Duration(duty * float64(period)), period: period}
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
		c.layout.find(&j.reach, j.place, nobody)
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
