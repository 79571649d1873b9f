package dcf

import (
	"math"
	"slices"
	"time"

	"mcrd/internal/phy"
)

// Sizes in bytes, from IEEE 802.11-2020 §9.3 and §9.7. Those of whole frames include the FCS.
const (
	rtsLen         = 20
	replyLen       = 14 // CTS and ACK
	blockAckLen    = 32
	blockAckReqLen = 24
	llcLen         = 8
	qosLen         = 2
	delimiterLen   = 4 // before each subframe
	// dataOverhead is what a data frame adds to an IP packet: header, LLC/SNAP and FCS.
	dataOverhead = 24 + llcLen + 4

	maxHTAggregate, maxVHTAggregate = 1<<16 - 1, 1<<20 - 1
)

const (
	// maxAirtime is the longest transmission that a legacy preamble can announce.
	maxAirtime = 5484 * time.Microsecond
	// serviceAndTail is the number of bits that OFDM adds to a frame.
	serviceAndTail = 16 + 6
)

// A mode is a [phy.Mode] under one Config.
type mode struct {
	phy.Mode
	rate  Rate
	index int     // among the data modes
	needs float32 // the least gain at which it can be decoded
	lead  float32 // under 802.11n and ac

	preamble, symbol time.Duration // DSSS has no symbol
	perSymbol        uint32        // data bits
	longest          int           // A-MPDU, in bytes

	control, response    *mode         // for the RTS and CTS before data in this mode, and for the ACK, BlockAck and BlockAckReq after it
	rts, reply, blockAck time.Duration // airtimes in this mode
}

// preamble is the time before a frame's first byte. 802.11b uses the long one, and 802.11n the mixed format.
func preamble(s Standard, m phy.Mode) time.Duration {
	trainings := m.Streams
	if trainings == 3 {
		trainings = 4
	}
	switch {
	case s == Dot11b:
		return 192 * time.Microsecond
	case m.Format == phy.HT:
		return time.Duration(32+4*trainings) * time.Microsecond
	case m.Format == phy.VHT:
		return time.Duration(36+4*trainings) * time.Microsecond
	}
	return 20 * time.Microsecond
}

func newMode(c Config, of phy.Mode) *mode {
	reach := c.rangeOf(of)
	m := &mode{Mode: of, rate: rateOf(of), needs: float32(c.Propagation.gain(reach * reach)), preamble: preamble(c.Standard, of)}
	if c.Standard != Dot11b {
		m.symbol, m.perSymbol = of.Symbol(), uint32(of.BitsPerSymbol())
		m.longest = min(c.MaxAggregate, (int((maxAirtime-m.preamble)/m.symbol)*int(m.perSymbol)-serviceAndTail)/8)
	}
	if c.Standard.Aggregates() {
		m.lead = lead(of, c.Streams)
	}
	m.rts, m.reply, m.blockAck = m.airtime(rtsLen), m.airtime(replyLen), m.airtime(blockAckLen)
	return m
}

// lead is how many times stronger than interference a signal must be in a mode to fare as well as 6 Mb/s does at 0 dB
// with one antenna. It follows the sensitivity of the mode's modulation. Streams share the signal, and antennas add to it.
func lead(of phy.Mode, antennas int) float32 {
	sensitivity := of.Sensitivity
	if of.Format != phy.Legacy {
		// MCS 9 exists at 40 MHz, whose noise is 3 dB more, and not at 20.
		single, _ := phy.Config{Format: of.Format, Width: 40, Streams: 1}.Mode(of.MCS)
		sensitivity = single.Sensitivity - 3
	}
	return float32(math.Pow(10, float64(sensitivity-phy.OFDM()[0].Sensitivity)/10) * float64(max(of.Streams, 1)) / float64(antennas))
}

// airtime is how long a transmission of length bytes lasts.
func (m *mode) airtime(length int) time.Duration {
	bits := uint32(8 * length)
	if kbps := uint32(m.rate); m.symbol == 0 {
		return m.preamble + time.Duration((1000*bits+kbps-1)/kbps)*time.Microsecond
	}
	return m.preamble + time.Duration((serviceAndTail+bits+m.perSymbol-1)/m.perSymbol)*m.symbol
}

// offset is the time from the end of the preamble to a byte.
func (m *mode) offset(at int) time.Duration {
	return time.Duration(at) * 8 * time.Millisecond / time.Duration(m.rate)
}

// A timing is what follows from a Config for the time that frames take, and for their reception.
type timing struct {
	slot, sifs, difs, eifs time.Duration
	contention             [categories]contention
	overhead               int // of a data frame, in bytes

	modes       []*mode // for unicast data, slowest first
	basic, data *mode   // data is nil for an automatic rate
	slowest     *mode   // of the legacy modes
	// The least gains at which a preamble is decoded, and at which energy is noticed.
	hears, senses float32
	capture       float32
}

func newTiming(c Config) timing {
	// 802.11g's SIFS of 10 µs follows 6 µs of silence, which makes its timing that of 802.11a.
	t := timing{slot: 9 * time.Microsecond, sifs: 16 * time.Microsecond, contention: contentionUnder(c.Standard), overhead: dataOverhead}
	if c.Standard == Dot11b {
		t.slot, t.sifs = 20*time.Microsecond, 10*time.Microsecond
	}
	var legacy []*mode
	for _, of := range c.Standard.legacyModes() {
		m := newMode(c, of)
		if legacy = append(legacy, m); m.rate == c.BasicRate {
			t.basic = m
		}
		if m.control = t.basic; m.control == nil {
			m.control = m
		}
		m.response = m.control
	}
	if c.Standard.Aggregates() {
		t.overhead += qosLen
		t.addMCSModes(c, legacy)
	} else {
		t.modes = slices.DeleteFunc(slices.Clone(legacy), func(m *mode) bool { return !c.AutoRate() && m.rate != c.DataRate })
	}
	if !c.AutoRate() {
		t.data = t.modes[len(t.modes)-1]
	}
	t.slowest, t.difs = legacy[0], t.sifs+2*t.slot
	t.eifs = t.sifs + t.slowest.reply + t.difs
	t.hears, t.senses, t.capture = t.slowest.needs, float32(c.Propagation.gain(c.SenseRange*c.SenseRange)), float32(c.CaptureRatio)
	return t
}

// addMCSModes gives each mode a response at the fastest of 6, 12 and 24 Mb/s whose modulation is no finer
// than its own (§10.6.6.5.2). A fixed mode comes after the slower ones, which the links of a map may need.
func (t *timing) addMCSModes(c Config, legacy []*mode) {
	all := c.PHY().Modes()
	if !c.AutoRate() {
		fixed := c.Modes()[0]
		all = append(slices.DeleteFunc(all, func(m phy.Mode) bool { return m.Rate >= fixed.Rate }), fixed)
	}
	for i, of := range all {
		m := newMode(c, of)
		m.index, m.response = i, legacy[[...]int{0, 2, 2, 4}[min(m.MCS, 3)]]
		if m.control = t.basic; t.basic.needs > m.needs {
			m.control = m.response
		}
		t.modes = append(t.modes, m)
	}
}

// fastest is the best mode for a link of the given gain, or the slowest if none will do.
func (t *timing) fastest(gain float32) *mode {
	i := len(t.modes) - 1
	for i > 0 && gain < t.modes[i].needs {
		i--
	}
	return t.modes[i]
}

// fastestUpTo is the best mode for a link that states a rate in Mb/s, perhaps rounded, or 0 for none.
func (t *timing) fastestUpTo(rate float64) *mode {
	const rounding = 1.01
	i := len(t.modes) - 1
	for i > 0 && rate > 0 && t.modes[i].Rate > rate*rounding {
		i--
	}
	return t.modes[i]
}

// dBm is a gain as a signal strength, on the scale where Range is the receiver's limit.
func (t *timing) dBm(gain float32) int {
	limit := t.modes[0].Sensitivity
	if t.data != nil {
		limit = t.data.Sensitivity
	}
	return int(math.Round(min(float64(limit)+10*math.Log10(float64(gain/t.hears)), 0)))
}
