package linkstate

import "time"

// ownAirtime finds a node's own share of the channel where a monitor does not show it: from the
// survey's sending time, or else from the bytes that the stations' counters have gained.
type ownAirtime struct {
	// unshown is the sending of which the monitor gave no account, and both the time of all frames to or from the node.
	unshown, both tally
	shown         uint64 // the unicasts that the monitor has shown with a rate since the last poll

	surveyed Optional[time.Duration]
}

// A tally is a load that is made from the busy time of each interval.
type tally struct {
	Survey
	total time.Duration
}

func (t *tally) add(now, busy time.Duration, times float64) {
	t.total += time.Duration(float64(busy) * times)
	t.Add(now, SurveyTotals{Active: now, Busy: t.total})
}

func newOwnAirtime(window time.Duration) ownAirtime {
	empty := tally{Survey: Survey{Window: window}}
	return ownAirtime{unshown: empty, both: empty}
}

func (o *ownAirtime) add(now, elapsed time.Duration, t traffic, surveyed Optional[time.Duration]) {
	sending := surveyed.Value - o.surveyed.Value
	if !surveyed.Known || !o.surveyed.Known || sending < 0 || sending > elapsed+surveyLag {
		// Once the channel is full, packets share their preambles.
		const mostInPreambles = float64(preambleTime) / accessTime
		preambles := time.Duration(t.sent) * preambleTime * time.Microsecond
		sending = t.sending + min(preambles, time.Duration(float64(max(elapsed-t.sending, 0))*mostInPreambles))
	}
	sending = min(sending, elapsed)

	// What a node receives is taken to last as long as what it sends, packet for packet, and no longer in all.
	unshown, echo := 0.0, 0.0
	if t.sent > 0 {
		unshown, echo = 1-min(float64(o.shown)/float64(t.sent), 1), min(float64(t.received)/float64(t.sent), 1)
	}
	o.unshown.add(now, sending, unshown)
	o.both.add(now, min(time.Duration(float64(sending)*(1+echo)), elapsed), 1)
	o.shown, o.surveyed = 0, surveyed
}
