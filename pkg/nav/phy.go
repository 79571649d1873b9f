package nav

import "time"

// A format is a kind of transmission.
type format uint8

const (
	legacy       format = iota // DSSS or OFDM, told apart by the rate
	htMixed                    // 802.11n
	htGreenfield               // 802.11n without the legacy preamble
	vht                        // 802.11ac
	he                         // 802.11ax
)

// Times of the legacy formats, in a 20 MHz channel. Each preamble is taken with its PHY header.
const (
	longDSSSPreamble  = 192 * time.Microsecond
	shortDSSSPreamble = 96 * time.Microsecond
	ofdmPreamble      = 20 * time.Microsecond
	// symbolTime is also the unit to which HT and VHT round a transmission.
	symbolTime = 4 * time.Microsecond
)

// A phy is how a frame was modulated. Its times are in nanoseconds.
type phy struct {
	format format

	legacyRate    uint32 // kb/s
	shortPreamble bool
	narrow        uint8 // how often a 20 MHz channel's clock is halved

	mcs       uint8 // of one stream
	streams   uint8
	spaceTime uint8 // streams after space-time block coding
	stbc      bool
	carriers  uint32 // data subcarriers
	guard     uint32
	training  uint32 // an HE training symbol without its guard
}

func guardInterval(short bool) uint32 {
	if short {
		return 400
	}
	return 800
}

// setHT takes an 802.11n MCS index. Those past 32 modulate their streams unequally,
// are not met in practice, and leave the rate unknown.
func (p *phy) setHT(index uint8, wide, shortGuard, greenfield bool) {
	const duplicate = 32 // the lowest rate, sent on both halves of 40 MHz
	if index > duplicate {
		return
	}
	p.format, p.carriers, p.guard = htMixed, 52, guardInterval(shortGuard)
	p.mcs, p.streams = index%8, index/8+1
	if greenfield {
		p.format = htGreenfield
	}
	if wide {
		p.carriers = 108
	}
	if index == duplicate {
		p.streams, p.carriers = 1, 48
	}
	p.spaceTime = p.streams
}

// setTiming works out the frame's rate and time on the air from its length, by the TXTIME
// formulas of IEEE 802.11 clauses 15 to 27. It leaves out what captures seldom show and
// comes to a symbol or two: LDPC padding, packet extension and multi-user signalling.
func (f *Frame) setTiming(p *phy) {
	bits := 8 * uint32(f.Length)
	switch {
	case p.format != legacy:
		f.setMIMOTiming(p, bits)
	case p.legacyRate == 0:
	case p.isDSSS():
		f.Rate, f.Preamble = int(p.legacyRate), longDSSSPreamble
		if p.shortPreamble && p.legacyRate > 1000 {
			f.Preamble = shortDSSSPreamble
		}
		f.Airtime = f.Preamble + time.Duration(ceilDiv(bits*1000, p.legacyRate))*time.Microsecond
	default:
		perSymbol := max(p.legacyRate*4/1000<<p.narrow, 1)
		symbol := symbolTime << p.narrow
		f.Rate, f.Preamble, f.narrow = int(p.legacyRate), ofdmPreamble<<p.narrow, p.narrow > 0
		f.Airtime = f.Preamble + time.Duration(ceilDiv(bits+serviceAndTail, perSymbol))*symbol
	}
}

// serviceAndTail is the number of bits that OFDM adds to a frame.
const serviceAndTail = 16 + 6

func (p *phy) isDSSS() bool {
	switch p.legacyRate {
	case 1000, 2000, 5000, 5500, 11000, 22000: // some drivers round 5.5 Mb/s down
		return true
	}
	return false
}

func (f *Frame) setMIMOTiming(p *phy, bits uint32) {
	// Data bits on one subcarrier, in sixths, from BPSK 1/2 to 4096-QAM 5/6.
	sixths := [16]uint8{3, 6, 9, 12, 18, 24, 27, 30, 36, 40, 45, 50, 54, 60}[p.mcs]
	perSymbol := p.carriers * uint32(p.streams) * uint32(sixths) / 6
	if perSymbol == 0 {
		return
	}
	trainings := uint32(p.spaceTime)
	if trainings > 1 {
		trainings += trainings & 1
	}
	var preamble uint32
	symbol := 3200 + p.guard
	switch p.format {
	case htGreenfield:
		preamble = 20_000 + 4000*trainings
	case vht:
		preamble = 36_000 + 4000*trainings
	case he:
		preamble = 36_000 + (p.training+p.guard)*trainings
		symbol = 12_800 + p.guard
	default:
		preamble = 32_000 + 4000*trainings
	}
	f.Rate = int(uint64(perSymbol) * 1e6 / uint64(symbol))
	f.Preamble = time.Duration(preamble)
	f.Airtime = f.Preamble

	switch {
	case bits == 0:
	case f.Aggregated:
		// Frames follow one another within a symbol, each behind a delimiter.
		const delimiter = 32
		f.Airtime += time.Duration(uint64(bits+delimiter) * uint64(symbol) / uint64(perSymbol))
	default:
		symbols := ceilDiv(bits+serviceAndTail, perSymbol)
		if p.stbc {
			symbols += symbols & 1
		}
		f.Airtime += time.Duration(symbols) * time.Duration(symbol)
	}
}

func ceilDiv(a, b uint32) uint32 { return (a + b - 1) / b }
