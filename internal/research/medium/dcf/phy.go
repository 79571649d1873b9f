package dcf

import (
	"math"
	"time"

	"mcrd/internal/phy"
)

// Sizes in bytes, from IEEE 802.11-2020 §9.3. Those of whole frames include the FCS.
const (
	rtsLen   = 20
	replyLen = 14 // CTS and ACK
	llcLen   = 8
	// dataOverhead is what a data frame adds to an IP packet: header, LLC/SNAP and FCS.
	dataOverhead = 24 + llcLen + 4
)

const maxWindow = 1023

// A mode is one rate of a standard.
type mode struct {
	rate        Rate
	sensitivity float64 // dBm

	// The rest depends on the Config.
	needs      float32       // the least gain at which it can be decoded
	control    *mode         // for the RTS, CTS and ACK around data in this mode
	rts, reply time.Duration // airtimes in this mode
}

// modes lists the standard's modes, slowest first.
func (s Standard) modes() []mode {
	table := phy.OFDM()
	if s == Dot11b {
		table = phy.DSSS()
	}
	modes := make([]mode, len(table))
	for i, m := range table {
		modes[i] = mode{rate: Rate(m.Rate * float64(Mbps)), sensitivity: float64(m.Sensitivity)}
	}
	return modes
}

// preamble is the time before a frame's first byte. 802.11b uses the long one.
func (s Standard) preamble() time.Duration {
	if s == Dot11b {
		return 192 * time.Microsecond
	}
	return 20 * time.Microsecond
}

// airtime is how long a frame of length bytes lasts.
func (s Standard) airtime(length int, r Rate) time.Duration {
	bits, kbps := uint32(8*length), uint32(r)
	if s == Dot11b {
		return s.preamble() + time.Duration((1000*bits+kbps-1)/kbps)*time.Microsecond
	}
	const serviceAndTail, symbol = 16 + 6, 4 * time.Microsecond
	perSymbol := kbps * 4 / 1000
	return s.preamble() + time.Duration((serviceAndTail+bits+perSymbol-1)/perSymbol)*symbol
}

// A timing is what follows from a Config for timing and reception.
type timing struct {
	slot, sifs, difs, eifs time.Duration
	minWindow              int

	modes       []mode
	basic, data *mode // data is nil for Auto
	// The least gains at which a preamble is decoded, and at which energy is noticed.
	hears, senses float32
	capture       float32
}

func newTiming(c Config) timing {
	// 802.11g's SIFS of 10 µs follows 6 µs of silence, which makes its timing that of 802.11a.
	p := timing{slot: 9 * time.Microsecond, sifs: 16 * time.Microsecond, minWindow: 15}
	if c.Standard == Dot11b {
		p = timing{slot: 20 * time.Microsecond, sifs: 10 * time.Microsecond, minWindow: 31}
	}
	gainAt := func(d float64) float32 { return float32(c.Propagation.gain(d * d)) }
	p.modes = c.Standard.modes()
	for i := range p.modes {
		m := &p.modes[i]
		m.needs = gainAt(c.RangeAt(m.rate))
		m.rts, m.reply = c.Standard.airtime(rtsLen, m.rate), c.Standard.airtime(replyLen, m.rate)
		if m.rate == c.DataRate {
			p.data = m
		}
		if m.rate == c.BasicRate {
			p.basic = m
		}
		if m.control = p.basic; m.control == nil {
			m.control = m
		}
	}
	p.difs = p.sifs + 2*p.slot
	p.eifs = p.sifs + p.modes[0].reply + p.difs
	p.hears, p.senses, p.capture = p.modes[0].needs, gainAt(c.SenseRange), float32(c.CaptureRatio)
	return p
}

// fastest is the best mode for a link of the given gain, or the slowest if none will do.
func (p *timing) fastest(gain float32) *mode {
	i := len(p.modes) - 1
	for i > 0 && gain < p.modes[i].needs {
		i--
	}
	return &p.modes[i]
}

// dBm is a gain as a signal strength, on the scale where Range is the receiver's limit.
func (p *timing) dBm(gain float32) int {
	limit := p.modes[0].sensitivity
	if p.data != nil {
		limit = p.data.sensitivity
	}
	return int(math.Round(min(limit+10*math.Log10(float64(gain/p.hears)), 0)))
}
