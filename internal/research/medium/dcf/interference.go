package dcf

import (
	"slices"
	"time"
)

// A span is the time from start up to end.
type span struct{ start, end time.Duration }

// A signal is one transmission, or a jammer's energy, at one radio.
type signal struct {
	span
	gain float32
	from int32 // nobody for what cannot be decoded
}

// A receiver of 802.11n or ac judges each part of a frame by its power over the sum of the other signals.
type receiver struct {
	signals []signal      // those on the air, and those that have overlapped the frame being decoded
	since   time.Duration // when that frame began
}

// interference is the greatest power of signals other than a station's, at any one time in a span.
func (rx *receiver) interference(but int32, in span) (peak float32) {
	for _, first := range rx.signals {
		at := max(first.start, in.start)
		if first.from == but || at >= min(first.end, in.end) {
			continue
		}
		var sum float32
		for _, s := range rx.signals {
			if s.from != but && s.start <= at && at < s.end {
				sum += s.gain
			}
		}
		peak = max(peak, sum)
	}
	return peak
}

// arrive starts a signal at a radio, which may count down again at resume.
func (c *channel) arrive(l link, from int32, end, resume time.Duration) {
	now, r, rx := c.events.Now(), &c.radios[l.to], &c.receivers[l.to]
	if now >= r.resume {
		r.freeze(now, &c.timing)
	}
	r.resume = max(r.resume, resume)
	past := now
	if now <= r.lockedUntil {
		past = rx.since
	}
	rx.signals = slices.DeleteFunc(rx.signals, func(s signal) bool { return s.end <= past })
	rx.signals = append(rx.signals, signal{span{now, end}, l.gain, from})
}

// detect starts a frame at radios that are near enough to decode it, and appends those that detect its preamble to hearers.
// Of frames that begin together a radio takes the strongest, if that stands out from the rest.
func (c *channel) detect(links []link, from int32, end time.Duration, hearers []link) []link {
	now := c.events.Now()
	instant := span{now, now + 1}
	for _, l := range links {
		c.arrive(l, from, end, end+c.difs)
		r, rx := &c.radios[l.to], &c.receivers[l.to]
		if r.from != nobody && rx.since == now && (l.gain > r.power || !c.survives(l.to, c.slowest, instant)) {
			r.lockedUntil, r.from = -1, nobody
		}
		if now > r.lockedUntil && l.gain >= c.slowest.capture*rx.interference(from, instant) {
			r.lockedUntil, r.power, r.from, rx.since = end, l.gain, from, now
			hearers = append(hearers, l)
		}
	}
	return hearers
}

// survives reports whether a part of the frame that a radio decodes is strong enough for its mode.
func (c *channel) survives(at int32, in *mode, part span) bool {
	r := &c.radios[at]
	return r.power >= in.capture*c.receivers[at].interference(r.from, part)
}

// survivesUpTo is survives for a frame's preamble, which is as robust as the slowest mode, and its body up to some time.
func (c *channel) survivesUpTo(at int32, f *Frame, in *mode, end time.Duration) bool {
	body := f.Start + in.preamble
	return c.survives(at, c.slowest, span{f.Start, body}) && c.survives(at, in, span{body, end})
}
