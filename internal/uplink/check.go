package uplink

import "time"

const (
	probeInterval = time.Second
	downAfter     = 3 // probes in a row that get no answer
	upAfter       = 5 // probes in a row that get one

	// CheckTime is the longest that an uplink with a check stays up once it is silent. The silence
	// may begin just after a probe, and the last one that counts has an interval to be answered in.
	CheckTime = (downAfter + 1) * probeInterval
)

// A check turns the answers to numbered probes into a verdict, with hysteresis. It counts probes
// and not time, so a process that was stopped does not wake to a silent uplink.
//
// The zero value is a check that has just begun: it is down, a probe is due, and the first answer
// brings it up.
type check struct {
	up     bool
	failed bool      // it has gone from up to down
	due    time.Time // of the next probe

	// The number of the last probe sent, and of the last one answered. The first is 1.
	sent, answered uint64
	streak         int // of answered probes, up to that one
}

// probe returns the number of the probe to send now, if one is due.
func (c *check) probe(now time.Time) (number uint64, ok bool) {
	if now.Before(c.due) {
		return 0, false
	}
	if c.up && c.sent-c.answered >= downAfter {
		c.up, c.failed, c.streak = false, true, 0
	}
	// A timer that fires a little late does not put off the probes after it.
	if c.due = c.due.Add(probeInterval); c.due.Sub(now) < probeInterval/2 {
		c.due = now.Add(probeInterval)
	}
	c.sent++
	return c.sent, true
}

// answer takes the answer to a probe. It may come after later probes have left, as on a loaded line.
func (c *check) answer(number uint64) {
	if number <= c.answered || number > c.sent || c.sent-number >= downAfter {
		return
	}
	if number > c.answered+1 {
		c.streak = 0
	}
	c.answered = number
	c.streak++
	c.up = c.up || !c.failed || c.streak >= upAfter
}

// restart has a check begin anew. The numbers go on, so that no old answer passes for a new one.
func (c *check) restart(up bool) { *c = check{up: up, sent: c.sent, answered: c.sent} }

// answering reports whether any of the last few probes was answered.
func (c *check) answering() bool { return c.streak > 0 && c.sent-c.answered <= downAfter }
