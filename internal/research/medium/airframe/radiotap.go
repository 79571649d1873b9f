package airframe

import (
	"encoding/binary"

	"mcrd/internal/phy"
	"mcrd/internal/research/medium/dcf"
)

// The radiotap fields, by their bits in the presence word.
const (
	fieldTSFT    = 0
	fieldFlags   = 1
	fieldRate    = 2
	fieldChannel = 3
	fieldSignal  = 5
	fieldTxFlags = 15
	fieldRetries = 17
	fieldMCS     = 19
	fieldAMPDU   = 20
	fieldVHT     = 21
)

// A radiotap is a header that is being appended to b, from start on. Fields come in the order of their bits.
type radiotap struct {
	b       []byte
	start   int
	present uint32
}

// begin pads the header to a field's alignment.
func (h *radiotap) begin(field, alignment int) {
	for h.present |= 1 << field; (len(h.b)-h.start)%alignment != 0; {
		h.b = append(h.b, 0)
	}
}

func (h *radiotap) add(field, alignment int, data ...byte) {
	h.begin(field, alignment)
	h.b = append(h.b, data...)
}

func appendRadiotap(b []byte, c *dcf.Capture) []byte {
	le, h := binary.LittleEndian, radiotap{b: append(b, 0, 0, 0, 0, 0, 0, 0, 0), start: len(b)}
	if !c.NoTSFT {
		h.begin(fieldTSFT, 8)
		h.b = le.AppendUint64(h.b, c.TSFT())
	}
	h.add(fieldFlags, 1, flags(c))
	if c.Mode == nil && c.Rate != 0 {
		h.add(fieldRate, 1, byte(2*c.Rate/dcf.Mbps))
	}
	mhz, modulation := channel(c.Standard)
	h.begin(fieldChannel, 2)
	h.b = le.AppendUint16(le.AppendUint16(h.b, mhz), modulation)
	if c.Sent {
		h.add(fieldTxFlags, 2, txFlags(c), 0)
		h.add(fieldRetries, 1, byte(min(c.Retries, 0xff)))
	} else if !c.NoSignal {
		h.add(fieldSignal, 1, byte(max(c.Signal, -128)))
	}
	if c.Mode != nil && c.Mode.Format == phy.HT {
		h.addHT(c.Mode)
	}
	if c.Aggregate != 0 {
		const lastIsKnown, isLast = 0x04, 0x08
		h.begin(fieldAMPDU, 4)
		h.b = append(le.AppendUint32(h.b, c.Aggregate), lastIsKnown|flagIf(c.Last, isLast), 0, 0, 0)
	}
	if c.Mode != nil && c.Mode.Format == phy.VHT {
		h.addVHT(c.Mode)
	}
	le.PutUint16(h.b[h.start+2:], uint16(len(h.b)-h.start))
	le.PutUint32(h.b[h.start+4:], h.present)
	return h.b
}

func (h *radiotap) addHT(m *phy.Mode) {
	const known, wide, shortGuard = 0x3f, 0x01, 0x04 // width, MCS, guard, format, coding and STBC
	h.add(fieldMCS, 1, known, flagIf(m.Width == 40, wide)|flagIf(m.ShortGuard, shortGuard), byte(8*(m.Streams-1)+m.MCS))
}

func (h *radiotap) addVHT(m *phy.Mode) {
	const known, shortGuard = 0x45, 0x04 // STBC, guard and width
	width := [...]byte{40 / 20: 1, 80 / 20: 4, 160 / 20: 11}[m.Width/20]
	h.add(fieldVHT, 2, known, 0, flagIf(m.ShortGuard, shortGuard), width, byte(m.MCS<<4|m.Streams), 0, 0, 0, 0, 0, 0, 0)
}

func flagIf(on bool, flag byte) byte {
	if on {
		return flag
	}
	return 0
}

func flags(c *dcf.Capture) byte {
	const hasFCS, badFCS = 0x10, 0x40
	return flagIf(!c.Sent, hasFCS|flagIf(c.Damaged, badFCS))
}

func txFlags(c *dcf.Capture) byte {
	const failed, noAck = 0x01, 0x08
	return flagIf(c.Failed, failed) | flagIf(!c.Solicits(), noAck)
}

// Frequency is that of the channel which captures show, in MHz.
func Frequency(s dcf.Standard) int {
	mhz, _ := channel(s)
	return int(mhz)
}

// channel is the first channel of the standard's band.
func channel(s dcf.Standard) (mhz, flags uint16) {
	const cck, ofdm, band2GHz, band5GHz = 0x20, 0x40, 0x80, 0x100
	switch s {
	case dcf.Dot11b:
		return 2412, cck | band2GHz
	case dcf.Dot11g:
		return 2412, ofdm | band2GHz
	default:
		return 5180, ofdm | band5GHz
	}
}
