package phy

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// MaxStreams is the most spatial streams that a Config may have.
const MaxStreams = 4

// A Config is how a radio uses its channel. The zero value is a legacy radio.
type Config struct {
	Format Format
	// Width is in MHz, and Streams counts spatial streams.
	Width, Streams int
	// ShortGuard is a guard interval of 400 ns, in place of 800.
	ShortGuard bool
}

// Widths lists the channel widths of a format, in MHz.
func (f Format) Widths() []int {
	return []int{20, 40, 80, 160}[:1<<f]
}

// MaxMCS is the format's highest modulation and coding scheme for one stream.
func (f Format) MaxMCS() int {
	if f == VHT {
		return 9
	}
	return 7
}

// Symbol is how long one symbol lasts.
func (c Config) Symbol() time.Duration {
	if c.ShortGuard {
		return 3600 * time.Nanosecond
	}
	return 4 * time.Microsecond
}

// BitsPerSymbol is the data bits that one symbol of an HT or VHT mode carries.
func (m Mode) BitsPerSymbol() int { return int(math.Round(m.Rate * m.Symbol().Seconds() * 1e6)) }

// Mode returns the HT or VHT mode that has an MCS, if the standard allows it (IEEE 802.11-2020 §19.5, §21.5).
//
// Its sensitivity is that of table 21-25, which rises by 3 dB as the width doubles. It also rises with
// the streams here, since they share the sender's power.
func (c Config) Mode(mcs int) (Mode, bool) {
	doublings := slices.Index(c.Format.Widths(), c.Width)
	if c.Format == Legacy || doublings < 0 || c.Streams < 1 || c.Streams > MaxStreams || mcs < 0 || mcs > c.Format.MaxMCS() {
		return Mode{}, false
	}
	// Data bits on one subcarrier, in sixths, from BPSK 1/2 to 256-QAM 5/6.
	sixths := [...]int{3, 6, 9, 12, 18, 24, 27, 30, 36, 40}[mcs] * [...]int{52, 108, 234, 468}[doublings] * c.Streams
	unevenEncoders := c.Streams == 3 && (c.Width == 80 && mcs == 6 || c.Width == 160 && mcs == 9)
	if sixths%6 != 0 || unevenEncoders {
		return Mode{}, false
	}
	needs := [...]int{-82, -79, -77, -74, -70, -66, -65, -64, -59, -57}[mcs]
	return Mode{
		Rate:        float64(sixths/6) * float64(time.Microsecond) / float64(c.Symbol()),
		Sensitivity: needs + 3*doublings + [...]int{0, 3, 5, 6}[c.Streams-1],
		Config:      c, MCS: mcs,
	}, true
}

// Modes lists those that a radio's rate control has reason to use, slowest first. They are up to its width and
// its streams, and each is faster than any that a weaker signal carries. A legacy radio has OFDM's.
func (c Config) Modes() []Mode {
	var all []Mode
	for _, width := range c.Format.Widths() {
		for streams := 1; streams <= c.Streams && width <= c.Width; streams++ {
			for mcs := range c.Format.MaxMCS() + 1 {
				if m, ok := (Config{c.Format, width, streams, c.ShortGuard}).Mode(mcs); ok {
					all = append(all, m)
				}
			}
		}
	}
	if len(all) == 0 {
		return OFDM()
	}
	slices.SortStableFunc(all, func(a, b Mode) int {
		return cmp.Or(cmp.Compare(a.Sensitivity, b.Sensitivity), cmp.Compare(b.Rate, a.Rate))
	})
	useful := all[:1]
	for _, m := range all {
		if m.Rate > useful[len(useful)-1].Rate {
			useful = append(useful, m)
		}
	}
	return useful
}
