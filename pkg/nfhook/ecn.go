package nfhook

import (
	"encoding/binary"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// The ECN field within the second byte of an IP header (RFC 3168 §5). Both bits set mean CE.
const ecnMask4, ecnMask6 = 0x03, 0x30

// markCE sets Congestion Experienced on an ECN-capable packet, and reports whether it changed it.
// No transport checksum covers the field, so only IPv4's header checksum needs mending.
func markCE(packet []byte) bool {
	var mask byte
	switch {
	case len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version:
		mask = ecnMask4
	case len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version:
		mask = ecnMask6
	default:
		return false
	}
	if ecn := packet[1] & mask; ecn == 0 || ecn == mask {
		return false
	}
	before := binary.BigEndian.Uint16(packet)
	packet[1] |= mask
	if mask == ecnMask4 {
		// RFC 1624, equation 3.
		sum := uint32(^binary.BigEndian.Uint16(packet[10:])) + uint32(^before) + uint32(binary.BigEndian.Uint16(packet))
		sum = sum&0xffff + sum>>16
		binary.BigEndian.PutUint16(packet[10:], ^uint16(sum+sum>>16))
	}
	return true
}
