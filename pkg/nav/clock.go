package nav

import (
	"math"
	"time"
)

const (
	// maxStepBack is how far out of order a frame can be. More is a clock that was set.
	maxStepBack = 100 * time.Millisecond
	// maxDisagreement is how far the two clocks can differ on the time between two frames.
	maxDisagreement = time.Second
	// maxSameStamp is how long frames can go on arriving with one TSFT, as those of an
	// A-MPDU do. More is a clock that has stopped.
	maxSameStamp = 10 * time.Millisecond
)

// A clock places frames on one continuous line of time. It follows the radio's TSFT, since
// drivers deliver frames in batches and host stamps bunch them together. Where TSFT is
// missing or not credible, the host's time since the last good stamp takes its place.
type clock struct {
	started  bool
	lastHost time.Duration

	// The anchor: the last frame whose TSFT was taken, or else the first frame.
	tsft     uint64
	host, at time.Duration
}

// place returns a frame's position, and whether that stands for its TSFT.
func (c *clock) place(host time.Duration, tsft uint64) (at time.Duration, byRadio bool) {
	if !c.started {
		c.started, c.host = true, host
	} else if back := c.lastHost - host; back > maxStepBack {
		c.host -= back
	}
	c.lastHost = host

	step := host - c.host
	if tsft == 0 || tsft == c.tsft && step > maxSameStamp {
		return c.at + step, false
	}
	if radio, ok := c.radioStep(tsft); ok && (radio-step).Abs() <= maxDisagreement {
		step = radio
	}
	if tsft != c.tsft {
		c.tsft, c.host, c.at = tsft, host, c.at+step
	}
	return c.at, true
}

// radioStep is the time from the anchor to tsft, if the radio's clock can have run so.
func (c *clock) radioStep(tsft uint64) (time.Duration, bool) {
	micros := int64(tsft - c.tsft)
	if tsft|c.tsft <= math.MaxUint32 {
		micros = int64(int32(micros)) // many radios count in 32 bits, and wrap every 72 minutes
	}
	ok := c.tsft != 0 && micros >= -maxStepBack.Microseconds() && micros <= math.MaxInt32
	return time.Duration(micros) * time.Microsecond, ok
}
