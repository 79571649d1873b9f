package nav

import (
	"slices"
	"time"
)

const (
	// stampError is how far two TSFTs and a computed airtime may be out between them.
	stampError = 8 * time.Microsecond
	// maxSIFS is the longer SIFS, with room for that error.
	maxSIFS = 16*time.Microsecond + stampError
)

// A stamping is the moment of a transmission that a radio's TSFT marks. No header says which it is.
type stamping uint8

// The stampings, in order of preference where the evidence is equal.
const (
	// atFirstByte is the end of the preamble, as radiotap defines TSFT.
	atFirstByte stamping = iota
	// atLastSubframe differs only in an A-MPDU, whose last stamp is that subframe's first byte.
	// mac80211 makes this of the stamps that ath9k and ath10k take at the end.
	atLastSubframe
	// atEnd is the end of the transmission.
	atEnd
	// atStartIfSent is ns-3's: the end of a received frame, but the start of the preamble
	// of a sent one. Only the lack of a signal strength shows that a frame was sent.
	atStartIfSent
	stampings
)

// end is when p left the air, if it was stamped so.
func (s stamping) end(p *ppdu) time.Duration {
	switch {
	case s == atFirstByte:
		return p.first - p.preamble + p.airtime
	case s == atLastSubframe:
		return p.last + p.tail
	case s == atEnd || p.hasSignal:
		return p.last
	default:
		return p.first + p.airtime
	}
}

// navStart is the moment from which NAV counts p's Duration. That is its stamp, unless
// an RTS and its CTS are stamped in different ways. Then it is the stamp that radiotap defines.
func (s stamping) navStart(p *ppdu) time.Duration {
	if s == atStartIfSent && p.byRadio {
		return s.end(p) - p.airtime + p.preamble
	}
	return p.last
}

// A misfit is how badly a stamping explains two successive transmissions.
type misfit uint8

const (
	fits misfit = iota
	// The frames of one exchange should all reserve the channel up to the same moment.
	// Those that are nearly in step miss it by a little, or are at least a SIFS apart.
	nearlyInStep
	outOfStep
	// overlapping frames cannot both have been received intact.
	overlapping
)

func (s stamping) misfit(previous, p *ppdu) misfit {
	step := s.end(p) - s.end(previous)
	gap, miss := step-p.airtime, (step + p.reserved - previous.reserved).Abs()
	switch {
	case gap < -stampError && step+previous.airtime > stampError:
		return overlapping
	case miss < symbolTime || !p.continues(previous):
		return fits
	case miss <= stampError || gap > 0 && gap <= maxSIFS:
		return nearlyInStep
	default:
		return outOfStep
	}
}

const (
	// maxDoubt bounds the evidence against a stamping, so that a change of radio is followed.
	maxDoubt = 48
	// settledAfter is how many replies must fit in a row for the stamping to be taken on trust.
	settledAfter = 32
	// recheck is how many of those must be seen again after something unusual.
	recheck = 4
)

// A stampDetector finds the stamping that best explains a radio's frames.
// The first evidence decides, and more of it then outweighs a stray stamp.
type stampDetector struct {
	likeliest stamping
	doubt     [stampings]misfit // beyond that of the likeliest
	run       uint8             // of replies that fit, up to settledAfter
}

// settled reports whether the radio has shown for some time that it stamps as radiotap asks.
func (d *stampDetector) settled() bool { return d.run == settledAfter && d.likeliest == atFirstByte }

// unsettle asks for a little more evidence.
func (d *stampDetector) unsettle() { d.run = min(d.run, settledAfter-recheck) }

// isEvidence reports whether p can show how its radio stamps.
func (p *ppdu) isEvidence() bool { return p.byRadio && p.intact && p.airtime > 0 }

// revise weighs two successive transmissions, and reports whether another stamping is now the likeliest.
func (d *stampDetector) revise(previous, p *ppdu) (changed bool) {
	misfit := d.likeliest.misfit(previous, p)
	if misfit > nearlyInStep {
		d.run = 0
	} else if d.run < settledAfter && p.continues(previous) {
		d.run++
	}
	if misfit == fits && d.run >= settledAfter-recheck {
		return false // the others can do no better, and have been tried enough
	}
	for s := range stampings {
		d.doubt[s] += s.misfit(previous, p)
	}
	least := slices.Min(d.doubt[:])
	if changed = d.doubt[d.likeliest] > least; changed {
		d.likeliest = stamping(slices.Index(d.doubt[:], least))
	}
	for s := range d.doubt {
		d.doubt[s] = min(d.doubt[s]-least, maxDoubt)
	}
	return changed
}
