package nav

import "encoding/binary"

// Types of PPI field.
const (
	ppiCommon   = 2
	ppiHTMAC    = 3
	ppiHTMACPHY = 4
)

// readPPI reads the Per-Packet Information header that data starts with.
func (f *Frame) readPPI(h *radioHeader, data []byte) error {
	if len(data) < 8 || data[0] != 0 {
		return errHeader
	}
	size := int(binary.LittleEndian.Uint16(data[2:]))
	if size < 8 || size > len(data) {
		return errHeader
	}
	switch binary.LittleEndian.Uint32(data[4:]) {
	case uint32(Bare):
	case uint32(Radiotap): // survey tools wrap radiotap in PPI to add a position
		err := f.readRadiotap(h, data[size:])
		h.size += size
		return err
	default:
		return ErrLinkType
	}

	h.size = size
	aligned := data[1]&1 != 0
	for at := 8; at+4 <= size; {
		kind := binary.LittleEndian.Uint16(data[at:])
		start := at + 4
		if at = start + int(binary.LittleEndian.Uint16(data[at+2:])); at > size {
			break
		}
		f.readPPIField(h, kind, data[start:at])
		if aligned {
			at = align(at, 4)
		}
	}
	return nil
}

func (f *Frame) readPPIField(h *radioHeader, kind uint16, b []byte) {
	if len(b) < 12 {
		return
	}
	switch kind {
	case ppiCommon:
		const hasFCS, badFCS, phyError = 0x01, 0x04, 0x08
		h.hasFCS = b[8]&hasFCS != 0
		f.Damaged = b[8]&(badFCS|phyError) != 0
		h.phy.legacyRate = uint32(binary.LittleEndian.Uint16(b[10:])) * 500
		if len(b) >= 20 {
			f.Frequency, f.Signal = int(binary.LittleEndian.Uint16(b[12:])), int8(b[18])
		}
	case ppiHTMAC, ppiHTMACPHY:
		const greenfield, wide, shortGuard, aggregated = 0x01, 0x02, 0x04, 0x10
		if b[0]&aggregated != 0 {
			f.Aggregated, f.Aggregate = true, binary.LittleEndian.Uint32(b[4:])
		}
		if kind == ppiHTMACPHY {
			h.phy.setHT(b[9], b[0]&wide != 0, b[0]&shortGuard != 0, b[0]&greenfield != 0)
		}
	}
}
