package nav

import (
	"encoding/binary"
	"math/bits"
)

// Bits of a radiotap presence word.
const (
	rtTSFT      = 0
	rtFlags     = 1
	rtRate      = 2
	rtChannel   = 3
	rtSignal    = 5
	rtTxFlags   = 15
	rtRetries   = 17
	rtXChannel  = 18
	rtMCS       = 19
	rtAMPDU     = 20
	rtVHT       = 21
	rtHE        = 23
	rtNoPSDU    = 26
	rtTLV       = 28
	rtNamespace = 29 // the next word starts the standard namespace afresh
	rtVendor    = 30 // the next word starts a vendor's namespace
	rtMore      = 31
)

// The alignment and size of each standard field, by its bit. They are strings to be constant.
const (
	rtAlign = "\x08\x01\x01\x02\x02\x01\x01\x02\x02\x02\x01\x01\x01\x01\x02\x02\x01\x01\x04\x01\x04\x02\x08\x02\x02\x02\x01\x02"
	rtSize  = "\x08\x01\x01\x04\x02\x01\x01\x02\x02\x02\x01\x01\x01\x01\x02\x02\x01\x01\x08\x03\x08\x0c\x0c\x0c\x0c\x06\x01\x04"
)

// readRadiotap reads the header that data starts with. A field that is unknown or overruns
// the header hides those after it but not the frame, whose place the header's length gives.
func (f *Frame) readRadiotap(h *radioHeader, data []byte) error {
	if len(data) < 8 || data[0] != 0 {
		return errHeader
	}
	h.size = int(binary.LittleEndian.Uint16(data[2:]))
	if h.size > len(data) {
		return errHeader
	}
	data = data[:h.size]

	fields := 4 // where the presence words end
	for more := true; more; fields += 4 {
		if fields+4 > len(data) {
			return errHeader
		}
		more = binary.LittleEndian.Uint32(data[fields:])&(1<<rtMore) != 0
	}

	var seen uint32 // later namespaces repeat fields for each antenna or attempt
	vendor, first := false, true
	for word, at := 4, fields; word < fields; word += 4 {
		present := binary.LittleEndian.Uint32(data[word:])
		for todo := present & (1<<rtNamespace - 1); todo != 0 && !vendor; todo &= todo - 1 {
			bit := bits.TrailingZeros32(todo)
			if !first || bit >= rtTLV {
				return nil
			}
			start := align(at, int(rtAlign[bit]))
			if at = start + int(rtSize[bit]); at > len(data) {
				return nil
			}
			if seen&(1<<bit) == 0 {
				f.readRadiotapField(h, bit, data[start:at])
			}
			seen |= 1 << bit
		}
		first = present&(1<<rtNamespace) != 0
		vendor = vendor && !first
		if present&(1<<rtVendor) != 0 {
			// An OUI, a sub-namespace, and the length of all the vendor's fields.
			if at = align(at, 2) + 6; at > len(data) {
				return nil
			}
			at += int(binary.LittleEndian.Uint16(data[at-2:]))
			vendor = true
		}
	}
	return nil
}

// align rounds n up to a multiple of to, a power of two.
func align(n, to int) int { return (n + to - 1) &^ (to - 1) }

func (f *Frame) readRadiotapField(h *radioHeader, bit int, b []byte) {
	switch bit {
	case rtTSFT:
		f.TSFT = binary.LittleEndian.Uint64(b)
	case rtFlags:
		const shortPreamble, hasFCS, padded, badFCS = 0x02, 0x10, 0x20, 0x40
		h.phy.shortPreamble = b[0]&shortPreamble != 0
		h.hasFCS = b[0]&hasFCS != 0
		h.padded = b[0]&padded != 0
		f.Damaged = b[0]&badFCS != 0
	case rtRate:
		h.phy.legacyRate = uint32(b[0]) * 500
	case rtChannel:
		const half, quarter = 0x4000, 0x8000
		f.Frequency = int(binary.LittleEndian.Uint16(b))
		if flags := binary.LittleEndian.Uint16(b[2:]); flags&half != 0 {
			h.phy.narrow = 1
		} else if flags&quarter != 0 {
			h.phy.narrow = 2
		}
	case rtXChannel:
		f.Frequency = int(binary.LittleEndian.Uint16(b[4:]))
	case rtSignal:
		f.Signal = int8(b[0])
	case rtTxFlags:
		const failed, noAck = 0x01, 0x08
		f.Sent, f.Failed, f.NoAck = true, b[0]&failed != 0, b[0]&noAck != 0
	case rtRetries:
		f.Retries = b[0]
	case rtAMPDU:
		f.Aggregated, f.Aggregate = true, binary.LittleEndian.Uint32(b)
	case rtMCS:
		h.phy.readHT(b)
	case rtVHT:
		h.phy.readVHT(b)
	case rtHE:
		h.phy.readHE(b)
	case rtNoPSDU:
		h.empty = true
	}
}

func (p *phy) readHT(b []byte) {
	const knowWidth, knowMCS, knowGuard, knowFormat, knowSTBC = 0x01, 0x02, 0x04, 0x08, 0x20
	known, flags := b[0], b[1]
	if known&knowMCS == 0 {
		return
	}
	wide := known&knowWidth != 0 && flags&3 == 1
	p.setHT(b[2], wide, known&flags&knowGuard != 0, known&flags&knowFormat != 0)
	if extra := flags >> 5 & 3; known&knowSTBC != 0 && extra != 0 {
		p.stbc = true
		p.spaceTime += extra
	}
}

func (p *phy) readVHT(b []byte) {
	const stbc, shortGuard = 0x01, 0x04
	flags := b[0] & b[2] // a flag counts where it is marked as known
	for _, user := range b[4:8] {
		if user&0xf == 0 {
			continue
		}
		p.format, p.mcs, p.streams, p.spaceTime = vht, user>>4, user&0xf, user&0xf
		p.carriers = vhtCarriers(b[3] & 0x1f)
		p.guard = guardInterval(flags&shortGuard != 0)
		if p.stbc = flags&stbc != 0; p.stbc {
			p.spaceTime *= 2
		}
		return
	}
}

// vhtCarriers is the number of data subcarriers for a radiotap bandwidth code.
// Most codes name a part of a wider channel.
func vhtCarriers(code byte) uint32 {
	switch code {
	case 11:
		return 468
	case 4, 12, 13:
		return 234
	case 1, 5, 6, 14, 15, 16, 17:
		return 108
	default:
		return 52
	}
}

func (p *phy) readHE(b []byte) {
	const knowMCS, knowDCM, knowSTBC, knowWidth, knowGuard = 0x0020, 0x0040, 0x0200, 0x4000, 0x0002
	const dcm, stbc = 0x1000, 0x8000
	data := func(n int) uint16 { return binary.LittleEndian.Uint16(b[2*(n-1):]) }
	known := data(1)
	if known&knowMCS == 0 {
		return
	}
	p.format, p.mcs = he, uint8(data(3)>>8&0xf)
	p.spaceTime = max(uint8(data(6)&0xf), 1)
	p.streams = p.spaceTime
	if p.stbc = known&knowSTBC != 0 && data(3)&stbc != 0; p.stbc {
		p.streams = max(p.spaceTime/2, 1)
	}
	p.carriers = 234
	if known&knowWidth != 0 {
		// 20 to 160 MHz, then the resource units from 26 to 2×996 tones.
		p.carriers = [16]uint32{234, 468, 980, 1960, 24, 48, 102, 234, 468, 980, 1960}[data(5)&0xf]
	}
	if known&knowDCM != 0 && data(3)&dcm != 0 {
		p.carriers /= 2
	}
	p.guard = 800
	if data(2)&knowGuard != 0 {
		p.guard <<= min(data(5)>>4&3, 2)
	}
	p.training = [4]uint32{6400, 3200, 6400, 12800}[data(5)>>6&3] // unknown is taken as the usual 2×
}
