package nav

import (
	"encoding/binary"
	"math/bits"
)

// readPrism reads the Prism or AVS header that data starts with. Drivers put either, or
// none at all, under Prism's link type. Neither says whether the frame has an FCS.
func (h *radioHeader) readPrism(data []byte) error {
	if len(data) < 8 {
		return errHeader
	}
	const avsMagic = 0x80211000 // the low bits are a version
	if binary.BigEndian.Uint32(data)&^0xf == avsMagic {
		return h.readAVS(data)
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
		const oldRate, newRate = 0x00008041, 0x00080044
		supplied := data[at+4]|data[at+5] == 0
		if id := word(at); supplied && (id == oldRate || id == newRate) {
			h.phy.legacyRate = word(at+8) & 0xff * 500
		}
	}
	return nil
}

func (h *radioHeader) readAVS(data []byte) error {
	const minLen, rateAt, preambleAt, short = 64, 32, 56, 1
	size := binary.BigEndian.Uint32(data[4:])
	if size < minLen || uint64(size) > uint64(len(data)) {
		return errHeader
	}
	h.size = int(size)
	h.phy.legacyRate = binary.BigEndian.Uint32(data[rateAt:]) & 0xffff * 100
	h.phy.shortPreamble = binary.BigEndian.Uint32(data[preambleAt:]) == short
	return nil
}
