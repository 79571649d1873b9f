package ipheader

import "encoding/binary"

// The ECN field within the second byte of an IP header (RFC 3168 §5). Both bits set mean CE.
const (
	ECNMask4 = 0x03
	ECNMask6 = 0x30
)

// MarkCE sets Congestion Experienced on an ECN-capable packet, and reports whether it changed it.
// No transport checksum covers the field, so only IPv4's header checksum needs mending.
func MarkCE(packet []byte) bool {
	var mask byte
	switch {
	case Is4(packet):
		mask = ECNMask4
	case Is6(packet):
		mask = ECNMask6
	default:
		return false
	}
	if ecn := packet[1] & mask; ecn == 0 || ecn == mask {
		return false
	}
	before := binary.BigEndian.Uint16(packet)
	packet[1] |= mask
	if mask == ECNMask4 {
		// RFC 1624, equation 3.
		sum := uint32(^binary.BigEndian.Uint16(packet[10:])) + uint32(^before) + uint32(binary.BigEndian.Uint16(packet))
		sum = sum&0xffff + sum>>16
		binary.BigEndian.PutUint16(packet[10:], ^uint16(sum+sum>>16))
	}
	return true
}
