package capture

import (
	"cmp"
	"slices"
	"time"

	"mcrd/pkg/nav"
)

const (
	// maxChannels bounds the channels of one radio. All bands together have fewer.
	maxChannels = 512
	// maxTransmission is the longest that a PPDU lasts.
	maxTransmission = 10 * time.Millisecond
)

// A Channel is what was heard on one frequency.
type Channel struct {
	Frequency int // in MHz
	Airtime   time.Duration
	// Listened is the time for which a radio was tuned to it. For one that hops it is an estimate.
	Listened time.Duration
}

// Busy is the channel's airtime as a share of the time spent listening to it.
func (c Channel) Busy() float64 { return take(&c.Airtime, c.Listened) }

// A Tuner follows a radio from channel to channel, by the frequencies of its frames.
// A frame that gives none belongs to the channel of the one before. The zero value is ready for use.
type Tuner struct {
	channels []dwells
	tuned    int           // the index of the present channel
	since    time.Duration // the first frame of the present visit
	last     time.Duration // the latest frame
	filed    time.Duration // the airtime that the channels account for
	hops     int
	between  time.Duration // from the last frame of each visit to the first of the next
}

// dwells sums up a radio's visits to one channel.
type dwells struct {
	Channel // with Listened from the first frame of each visit to its last
	visits  int
	// squares sums the square of each time between two frames of a visit, in seconds.
	squares float64
	// The whole visits are those with a hop at each end.
	whole     int
	wholeTime time.Duration
}

// Observe takes a frame just before the meter does. Times must not go back.
func (t *Tuner) Observe(now time.Duration, f *nav.Frame, meter *nav.Meter) {
	switch {
	case len(t.channels) == 0 && f.Frequency == 0:
		return
	case len(t.channels) == 0:
		t.channels, t.since = []dwells{{Channel: Channel{Frequency: f.Frequency}, visits: 1}}, now
	case f.Frequency == 0 || f.Frequency == t.channels[t.tuned].Frequency:
		interval := float64(now-t.last) / float64(time.Second)
		t.channels[t.tuned].Listened += now - t.last
		t.channels[t.tuned].squares += interval * interval
	default:
		t.hop(now, f.Frequency, meter.Totals().Airtime)
	}
	t.last = now
}

func (t *Tuner) hop(now time.Duration, frequency int, airtime time.Duration) {
	next := slices.IndexFunc(t.channels, func(d dwells) bool { return d.Frequency == frequency })
	if next < 0 {
		if next = len(t.channels); next == maxChannels {
			return
		}
		t.channels = append(t.channels, dwells{Channel: Channel{Frequency: frequency}})
	}
	left := &t.channels[t.tuned]
	left.Airtime += airtime - t.filed
	if t.hops > 0 {
		left.whole++
		left.wholeTime += t.last - t.since
	}
	t.between += now - t.last
	t.hops++
	t.tuned, t.since, t.filed = next, now, airtime
	t.channels[next].visits++
}

// Channels returns each channel heard, by frequency, given the radio's airtime so far and
// the time for which it has listened in all.
func (t *Tuner) Channels(airtime, span time.Duration) []Channel {
	if len(t.channels) == 0 {
		return nil
	}
	channels := make([]Channel, len(t.channels))
	for i := range channels {
		channels[i] = t.channels[i].Channel
	}
	channels[t.tuned].Airtime += airtime - t.filed
	if t.hops == 0 {
		// A span starts when the first transmission has ended, which tells in a short capture.
		edges := time.Duration(t.channels[0].edges(0) * float64(time.Second))
		channels[0].Listened = max(span, channels[0].Listened+min(edges, maxTransmission), airtime)
	} else {
		t.shareSilence(channels)
	}
	slices.SortFunc(channels, byFrequency)
	return channels
}

func byFrequency(a, b Channel) int { return cmp.Compare(a.Frequency, b.Frequency) }

// shareSilence gives the channels their parts of the time between visits. A capture does not
// show when in that time the radio hopped, nor whether it also visited channels that were silent.
//
// Each visit gets the wait that is to be expected before its first frame and after its last.
// If far more time is left than chance explains, it lengthens the short visits, up to the longest
// of any channel, since hopping is usually even. The rest was spent on silent channels.
func (t *Tuner) shareSilence(channels []Channel) {
	const chance = 2 // times the expected waits
	dwell := t.longestDwell()
	var edges, shortfall float64
	for i := range t.channels {
		d := &t.channels[i]
		edges += float64(d.visits) * d.edges(dwell)
		shortfall += d.shortfall(dwell)
	}
	// The capture's two ends count as one more hop.
	silence := t.between.Seconds() * float64(t.hops+1) / float64(t.hops)
	edgeShare, shortfallShare := 1.0, 0.0
	if edges > 0 && silence <= chance*edges {
		edgeShare = silence / edges
	} else if shortfall > 0 {
		shortfallShare = min((silence-edges)/shortfall, 1)
	}
	for i := range channels {
		d := &t.channels[i]
		seconds := edgeShare*float64(d.visits)*d.edges(dwell) + shortfallShare*d.shortfall(dwell)
		channels[i].Listened += time.Duration(seconds * float64(time.Second))
	}
}

// longestDwell is the mean length of a whole visit, on the channel where that is greatest.
func (t *Tuner) longestDwell() (dwell time.Duration) {
	for i := range t.channels {
		if d := &t.channels[i]; d.whole > 0 {
			dwell = max(dwell, d.wholeTime/time.Duration(d.whole))
		}
	}
	return dwell
}

// shortfall is how many seconds the whole visits, with their edges, lack to last for dwell each.
func (d *dwells) shortfall(dwell time.Duration) float64 {
	return max(float64(d.whole)*(dwell.Seconds()-d.edges(dwell))-d.wholeTime.Seconds(), 0)
}

// edges is how many seconds of a visit are expected to lie before its first frame and after its last.
// From any moment, the mean wait for a frame is E[X²]/2E[X], where X is the time between frames.
func (d *dwells) edges(dwell time.Duration) float64 {
	if d.Listened == 0 { // no visit had two frames
		return dwell.Seconds()
	}
	return d.squares / d.Listened.Seconds()
}
