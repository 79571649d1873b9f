package dcf

import (
	"math"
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
		r.freezeEDCA(now, c.slot)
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
	for _, l := range links {
		c.arrive(l, from, end, end+c.difs)
		r, rx := &c.radios[l.to], &c.receivers[l.to]
		if r.from != nobody && rx.since == now && (l.gain > r.power || !c.standsOut(link{l.to, r.power}, r.from)) {
			r.lockedUntil, r.from = -1, nobody
		}
		if now > r.lockedUntil && c.standsOut(l, from) {
			r.lockedUntil, r.power, r.from, rx.since = end, l.gain, from, now
			hearers = append(hearers, l)
		}
	}
	return hearers
}

// standsOut reports whether a station's frame that begins now is strong enough for a radio to detect its preamble.
func (c *channel) standsOut(at link, from int32) bool {
	now := c.events.Now()
	return at.gain*float32(c.cfg.Streams) >= c.capture*c.receivers[at.to].interference(from, span{now, now + 1})
}

// survives draws whether interference spares a part of the frame that a radio decodes.
//
// By the union bound, 802.11's convolutional code errs once in 10,000 bits of BPSK at 0 dB, and 25 times less often
// with each further dB. Other modes are taken to have the same curve, shifted as their sensitivities are.
// As in ns-3 it counts the bits of one stream.
func (c *channel) survives(at int32, in *mode, part span) bool {
	const errorRate, steepness = 1e-4, 14
	r := &c.radios[at]
	interference := c.receivers[at].interference(r.from, part)
	if interference == 0 {
		return true
	}
	bits := in.Rate * 1e6 * (part.end - part.start).Seconds() / float64(max(in.Streams, 1))
	errors := bits * errorRate * math.Pow(float64(in.lead*interference/r.power), steepness)
	return c.rng.ExpFloat64() >= errors
}

// survivesUpTo is survives for a frame's preamble, which is as robust as the slowest mode, and its body up to some time.
func (c *channel) survivesUpTo(at int32, f *Frame, in *mode, end time.Duration) bool {
	body := f.Start + in.preamble
	return c.survives(at, c.slowest, span{f.Start, body}) && c.survives(at, in, span{body, end})
}

// survivors moves the hearers at which interference has spared a whole frame to the front, and returns them.
// At the others EIFS follows, if they detected its preamble (§10.3.2.3.7).
func (c *channel) survivors(f *Frame, in *mode, hearers []link) []link {
	spared := 0
	for i, h := range hearers {
		switch r := &c.radios[h.to]; {
		case int(r.from) != f.From:
		case c.survivesUpTo(h.to, f, in, f.End()):
			hearers[i], hearers[spared] = hearers[spared], h
			spared++
		default:
			r.resume = max(r.resume, f.End()+c.eifs)
		}
	}
	return hearers[:spared]
}
