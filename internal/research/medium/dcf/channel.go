package dcf

import (
	"math/rand/v2"
	"slices"
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/pkg/nav"
)

const nobody = -1

// A radio is the part of a station that its neighbours' frames change. Every frame touches
// dozens of them, so they are small and lie together.
type radio struct {
	// lockedUntil ends the signal that occupies the receiver, whose gain is power.
	lockedUntil time.Duration
	// resume is when the backoff may count down: DIFS or EIFS after all that the radio has
	// sensed, and DIFS after its NAV. This one value is both kinds of carrier sense.
	resume time.Duration
	power  float32
	// from is the station whose frame is being received undisturbed, or nobody.
	from int32
	// backoff is what was left at resume, in nanoseconds and a whole number of slots.
	backoff int32
	// aifs is by how many nanoseconds the AIFS of the category that contends exceeds DIFS.
	aifs uint16
	// tied means that the backoff ended just as another station began, too late to notice.
	tied bool
}

func (r *radio) mayStartAt() time.Duration {
	return r.resume + time.Duration(r.aifs) + time.Duration(r.backoff)
}

// freeze stops a countdown under DCF, and keeps the slots that have not wholly passed.
func (r *radio) freeze(now time.Duration, slot uint32) {
	if left := r.resume + time.Duration(r.backoff) - now; left > 0 {
		r.backoff = int32((uint32(left) + slot - 1) / slot * slot)
	} else {
		r.backoff, r.tied = 0, left == 0
	}
}

// freezeEDCA stops a countdown that may still be in its AIFS, and keeps the slots that have not begun (§10.23.2.5).
func (r *radio) freezeEDCA(now, slot time.Duration) {
	if left := r.mayStartAt() - now; left > 0 {
		r.backoff = min(r.backoff, int32((left - 1).Truncate(slot)))
	} else {
		r.backoff, r.tied = 0, left == 0
	}
}

// overlap adds a signal to an occupied receiver. The earlier signal survives if it is much
// the stronger; otherwise both are lost, and the one that ends last holds the receiver.
func (r *radio) overlap(gain, capture float32, end time.Duration) {
	if r.power >= gain*capture {
		return
	}
	r.from = nobody
	if end > r.lockedUntil {
		r.lockedUntil, r.power = end, gain
	}
}

// A channel is the part of a Medium that does not depend on the type of packet.
type channel struct {
	timing
	events *event.Queue
	cfg    Config
	rng    *rand.Rand // for loss and fading
	layout layout
	radios []radio
	faded  reach // scratch

	// receivers is nil under 802.11a, b and g, whose radios judge signals pair by pair, as ns-2's do.
	receivers     []receiver
	surveys       []survey // nil until one is asked for
	transmissions uint64
}

// newChannel returns a channel that still lacks its layout.
func newChannel(q *event.Queue, cfg Config, stations int, seed uint64) channel {
	c := channel{timing: newTiming(cfg), events: q, cfg: cfg, rng: stream(seed, channelStream)}
	c.radios = make([]radio, stations)
	for i := range c.radios {
		c.radios[i] = radio{lockedUntil: -1, from: nobody}
	}
	if cfg.Standard.Aggregates() {
		c.receivers = make([]receiver, stations)
	}
	return c
}

// radiate starts a station's frame. It returns, in buf, the radios that begin to decode it.
// For all others the frame's whole effect is known now, and its end need not visit them.
func (c *channel) radiate(id int, end time.Duration, buf []link) []link {
	now := c.events.Now()
	c.transmissions++
	own := &c.radios[id]
	own.from, own.power = nobody, 0
	own.lockedUntil, own.resume = max(own.lockedUntil, end), max(own.resume, end+c.difs)

	to := c.fade(c.layout.around(now, id))
	if c.surveys != nil {
		c.surveys[id].add(now, end)
		c.survey(to, end)
	}
	c.disturb(to.far, end, end+c.eifs)
	if c.receivers != nil {
		return c.detect(to.near, int32(id), end, buf[:0])
	}
	return c.offer(to.near, int32(id), end, buf[:0])
}

// offer starts a frame at radios that are near enough to decode its preamble.
func (c *channel) offer(links []link, from int32, end time.Duration, hearers []link) []link {
	now, radios, heard := c.events.Now(), c.radios, 0
	hearers = slices.Grow(hearers, len(links))[:len(links)] // an append would slow the loop
	for _, l := range links {
		r := &radios[l.to]
		if now >= r.resume {
			r.freeze(now, uint32(c.slot))
		}
		if now > r.lockedUntil {
			r.lockedUntil, r.power, r.from = end, l.gain, from
			r.resume = max(r.resume, end+c.difs)
			hearers[heard] = l
			heard++
		} else {
			r.overlap(l.gain, c.capture, end)
			r.resume = max(r.resume, end+c.eifs)
		}
	}
	return hearers[:heard]
}

// disturb starts a signal at radios that sense it and cannot decode it.
func (c *channel) disturb(links []link, end, resume time.Duration) {
	if c.receivers != nil {
		for _, l := range links {
			c.arrive(l, nobody, end, resume)
		}
		return
	}
	now, radios := c.events.Now(), c.radios
	for _, l := range links {
		r := &radios[l.to]
		if now >= r.resume {
			r.freeze(now, uint32(c.slot))
		}
		r.resume = max(r.resume, resume)
		if now > r.lockedUntil {
			r.lockedUntil, r.power = end, l.gain
		} else {
			r.overlap(l.gain, c.capture, end)
		}
	}
}

// settle ends a frame at its hearers: it sets their NAV, or EIFS where the frame was damaged.
// It moves those that have it intact to the front, and returns their number.
func (c *channel) settle(f *Frame, in *mode, cut bool, hearers []link) (intact int) {
	if c.receivers != nil {
		hearers = c.survivors(f, in, hearers)
	}
	if !cut && (c.cfg.Loss > 0 || c.layout.onMap()) {
		c.drawLosses(f, in, hearers)
	}
	radios, from, to, needs := c.radios, int32(f.From), int32(f.To), in.needs
	damaged, reserved := f.End()+c.eifs, f.End()+c.reservation(f, in)+c.difs
	for i, h := range hearers {
		r := &radios[h.to]
		if cut || r.from != from || h.gain < needs {
			r.resume = max(r.resume, damaged)
			continue
		}
		if h.to != to {
			r.resume = max(r.resume, reserved)
		}
		hearers[i], hearers[intact] = hearers[intact], h
		intact++
	}
	return intact
}

// drawLosses spoils a frame at the hearers that lose it by chance.
// What the addressee of an A-MPDU loses is drawn later, for each subframe.
func (c *channel) drawLosses(f *Frame, in *mode, hearers []link) {
	for _, h := range hearers {
		r, bySubframe := &c.radios[h.to], f.Aggregate != 0 && int(h.to) == f.To
		if int(r.from) == f.From && h.gain >= in.needs && !bySubframe && c.lost(f.From, h.to) {
			r.from = nobody
		}
	}
}

// reservation is how long a frame silences those who overhear it. Under 802.11n and ac they drop an RTS's reservation
// unless data follows it (§10.3.2.4), and then the data's own takes over.
func (c *channel) reservation(f *Frame, in *mode) time.Duration {
	if f.Kind == nav.RTS && c.cfg.Standard.Aggregates() {
		return min(f.Duration, 2*c.sifs+in.reply+in.preamble+2*c.slot)
	}
	return f.Duration
}

// lost draws whether a receiver loses a frame that nothing has overlapped.
func (c *channel) lost(from int, to int32) bool {
	if c.layout.onMap() {
		return c.rng.Float64() >= c.layout.neighbour(from, to).delivery*(1-c.cfg.Loss)
	}
	return c.rng.Float64() < c.cfg.Loss
}

// fade gives the reach of one transmission, which lasts until the next call.
func (c *channel) fade(mean *reach) *reach {
	if c.cfg.Fading == NoFading {
		return mean
	}
	c.faded.clear()
	for _, links := range [...][]link{mean.near, mean.far} {
		for _, l := range links {
			l.gain *= c.cfg.Fading.draw(c.rng, c.cfg.RicianK)
			c.faded.add(l, c.hears, c.senses)
		}
	}
	return &c.faded
}
