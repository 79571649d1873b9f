package airframe

import (
	"encoding/binary"

	"mcrd/internal/research/medium/dcf"
)

// The radiotap fields, as bits of the presence word.
const (
	hasTSFT    = 1 << 0
	hasFlags   = 1 << 1
	hasRate    = 1 << 2
	hasChannel = 1 << 3
	hasSignal  = 1 << 5
	hasTxFlags = 1 << 15
	hasRetries = 1 << 17
)

const (
	flagFCS, flagBadFCS = 0x10, 0x40
	txFailed, txNoAck   = 0x01, 0x08
)

// appendRadiotap appends the header. Its fields fall on their alignments without padding.
func appendRadiotap(b []byte, c *dcf.Capture) []byte {
	le, start := binary.LittleEndian, len(b)
	present, flags := uint32(hasSignal), byte(flagFCS)
	if c.NoSignal {
		present = 0
	}
	if c.Sent {
		present, flags = hasTxFlags|hasRetries, 0
	} else if c.Damaged {
		flags |= flagBadFCS
	}
	b = append(b, 0, 0, 0, 0) // the version, and room for the length
	b = le.AppendUint32(b, present|hasTSFT|hasFlags|hasRate|hasChannel)
	b = le.AppendUint64(b, c.TSFT())
	b = append(b, flags, byte(2*c.Rate/dcf.Mbps))
	mhz, modulation := channel(c.Standard)
	b = le.AppendUint16(le.AppendUint16(b, mhz), modulation)
	if c.Sent {
		b = append(le.AppendUint16(b, txFlags(c)), byte(min(c.Retries, 0xff)))
	} else if !c.NoSignal {
		b = append(b, byte(max(c.Signal, -128)))
	}
	le.PutUint16(b[start+2:], uint16(len(b)-start))
	return b
}

func txFlags(c *dcf.Capture) uint16 {
	switch {
	case c.Failed:
		return txFailed
	case !c.Solicits():
		return txNoAck
	}
	return 0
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
	case dcf.Dot11a, dcf.Dot11n, dcf.Dot11ac:
		return 5180, ofdm | band5GHz
	case dcf.Dot11g:
		return 2412, ofdm | band2GHz
	default:
		return 2412, cck | band2GHz
	}
}
