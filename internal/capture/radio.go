package capture

import (
	"time"

	"mcrd/pkg/nav"
)

const (
	// maxDisorder is how far back a packet's time can be before the clock counts as set back.
	maxDisorder = time.Second
	// maxSpan keeps sums of time from overflowing, whatever times a file gives.
	maxSpan = 100 * 365 * 24 * time.Hour
)

// A Radio is what one interface of a capture heard.
type Radio struct {
	Interface
	nav.Totals
	// Unreadable counts the damaged frames that could not be decoded at all.
	Unreadable uint64
	// Unrated counts frames of unknown rate, whose own time on the air is missing from Airtime.
	Unrated uint64
	// Untimed counts frames that have neither a capture time nor a TSFT.
	Untimed uint64

	// Channels are those that its frames name, by frequency.
	Channels []Channel

	Start time.Time     // of the first frame
	Span  time.Duration // from then to the end of the last frame's reservation
	// Series has a point for each Interval. The last one is as long as it needs to be.
	Series   []Point
	Interval time.Duration
}

// Mean is the load over the whole span.
func (r *Radio) Mean() nav.Load {
	busy := bin{r.NAV, r.Airtime}
	return nav.Load{NAV: take(&busy.nav, r.Span), Airtime: take(&busy.airtime, r.Span)}
}

// A recorder turns one interface's packets into a Radio.
type recorder struct {
	radio  Radio
	meter  *nav.Meter
	tuner  Tuner
	frame  nav.Frame
	series series
	filed  bin // the busy time that is in the series

	last   int64         // the last packet's time, in Unix nanoseconds
	now    time.Duration // the same, since the first packet and without the clock's jumps back
	latest time.Duration // the greatest now
}

func newRecorder(iface Interface, interval time.Duration) *recorder {
	return &recorder{radio: Radio{Interface: iface}, meter: nav.NewMeter(nav.DefaultWindow), series: newSeries(interval)}
}

// record counts a packet whatever is wrong with it, and returns what is.
func (r *recorder) record(p *packet) error {
	f := &r.frame
	err := f.Decode(r.radio.Link, p.data, p.wireLen)
	if err != nil {
		r.radio.Unreadable++
	} else if f.Airtime == 0 {
		r.radio.Unrated++
	}
	if !p.time.IsZero() {
		r.tick(p.time)
	} else if f.TSFT == 0 {
		r.radio.Untimed++
	}
	if r.latest >= r.series.end {
		r.file()
		r.series.extend(r.latest)
	}
	r.tuner.Observe(r.latest, f, r.meter)
	r.meter.Observe(r.now, f)

	r.radio.Span = max(r.radio.Span, r.latest)
	if !f.Damaged {
		r.radio.Span = max(r.radio.Span, r.latest+f.Duration)
	}
	return err
}

// tick moves now to a packet's time. After a jump back, as between two captures
// that were joined, time runs on from where it was.
func (r *recorder) tick(t time.Time) {
	stamp := t.UnixNano()
	if r.radio.Start.IsZero() {
		r.radio.Start, r.last = t, stamp
	}
	step := min(time.Duration(stamp-r.last), maxSpan)
	if step < -maxDisorder {
		step = r.latest - r.now
	}
	r.last, r.now = stamp, min(r.now+step, maxSpan)
	r.latest = max(r.latest, r.now)
}

// file moves the busy time since the last call into the series.
func (r *recorder) file() {
	totals := r.meter.Totals()
	r.series.add(bin{totals.NAV - r.filed.nav, totals.Airtime - r.filed.airtime})
	r.filed = bin{totals.NAV, totals.Airtime}
}

func (r *recorder) finish() Radio {
	r.file()
	r.radio.Totals = r.meter.Totals()
	r.radio.Channels = r.tuner.Channels(r.radio.Airtime, r.radio.Span)
	r.radio.Series, r.radio.Interval = r.series.points(r.radio.Span), r.series.interval
	return r.radio
}
