package nav

import (
	"encoding/binary"
	"math/bits"
)

// readPrism reads the Prism or AVS header that data starts with. Drivers put either, or
// none at all, under Prism's link type. Neither says whether the frame has an FCS.
func (f *Frame) readPrism(h *radioHeader, data []byte) error {
	if len(data) < 8 {
		return errHeader
	}
	const avsMagic = 0x80211000 // the low bits are a version
	if binary.BigEndian.Uint32(data)&^0xf == avsMagic {
		return f.readAVS(h, data)
	}

	// The header is in the byte order of the machine that made it.
	swapped := data[0] == 0
	word := func(at int) uint32 {
		w := binary.LittleEndian.Uint32(data[at:])
		if swapped {
			return bits.ReverseBytes32(w)
		}
		return w
	}
	if code := word(0); code != 0x41 && code != 0x44 {
		return nil
	}
	const firstItem, itemLen = 24, 12
	size := word(4)
	if size < firstItem || uint64(size) > uint64(len(data)) {
		return errHeader
	}
	h.size = int(size)
	for at := firstItem; at+itemLen <= h.size; at += itemLen {
		const oldRate, newRate, oldChannel, newChannel = 0x00008041, 0x00080044, 0x00003041, 0x00030044
		if supplied := data[at+4]|data[at+5] == 0; !supplied {
			continue
		}
		switch word(at) {
		case oldRate, newRate:
			h.phy.legacyRate = word(at+8) & 0xff * 500
		case oldChannel, newChannel:
			f.Frequency = frequencyOf(word(at + 8))
		}
	}
	return nil
}

func (f *Frame) readAVS(h *radioHeader, data []byte) error {
	const minLen, channelAt, rateAt, preambleAt, short = 64, 28, 32, 56, 1
	size := binary.BigEndian.Uint32(data[4:])
	if size < minLen || uint64(size) > uint64(len(data)) {
		return errHeader
	}
	h.size = int(size)
	f.Frequency = frequencyOf(binary.BigEndian.Uint32(data[channelAt:]))
	h.phy.legacyRate = binary.BigEndian.Uint32(data[rateAt:]) & 0xffff * 100
	h.phy.shortPreamble = binary.BigEndian.Uint32(data[preambleAt:]) == short
	return nil
}

// frequencyOf gives in MHz a channel that a driver named by its number, in MHz or in kHz.
func frequencyOf(channel uint32) int {
	switch {
	case channel == 0:
		return 0
	case channel < 14:
		return 2407 + 5*int(channel)
	case channel == 14:
		return 2484
	case channel < 256:
		return 5000 + 5*int(channel)
	case channel < 10_000:
		return int(channel)
	default:
		return int(channel / 1000)
	}
}
