package radio

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// The LLC/SNAP headers of IP packets (RFC 1042).
const (
	snapIPv4 = "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	snapIPv6 = "\xaa\xaa\x03\x00\x00\x00\x86\xdd"
)

// packetIn returns what a frame's body holds from an IP header on, or nil.
func packetIn(body []byte) []byte {
	// 802.11s puts its Mesh Control field first, whose flags count the addresses in it.
	if len(body) > 0 && body[0] <= 2 {
		body = body[min(6+6*int(body[0]), len(body)):]
	}
	if packet, ok := bytes.CutPrefix(body, []byte(snapIPv4)); ok && len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version {
		return packet
	}
	if packet, ok := bytes.CutPrefix(body, []byte(snapIPv6)); ok && len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version {
		return packet
	}
	return nil
}

// wholePacket returns the IP packet in a frame's body, without what follows it, or nothing if it is cut short.
func wholePacket(body []byte) string {
	packet := packetIn(body)
	if packet == nil {
		return ""
	}
	length := int(binary.BigEndian.Uint16(packet[2:]))
	if packet[0]>>4 == ipv6.Version {
		length = ipv6.HeaderLen + int(binary.BigEndian.Uint16(packet[4:]))
	}
	if length < ipv4.HeaderLen || length > len(packet) {
		return ""
	}
	return string(packet[:length])
}

// destination returns that of the IP packet in a frame's body, or the zero Addr if it holds none.
func destination(body []byte) netip.Addr {
	switch packet := packetIn(body); {
	case packet == nil:
		return netip.Addr{}
	case packet[0]>>4 == ipv6.Version:
		return netip.AddrFrom16([16]byte(packet[24:]))
	default:
		return netip.AddrFrom4([4]byte(packet[16:]))
	}
}

// isUsers reports whether a frame's body holds a packet that is not the daemon's own. Those bear
// the DSCP of network control, and ask for their transmit status.
func isUsers(body []byte) bool {
	const networkControl = 0xc0
	packet := packetIn(body)
	if packet == nil {
		return false
	}
	class := packet[1]
	if packet[0]>>4 == ipv6.Version {
		class = packet[0]<<4 | packet[1]>>4
	}
	return class < networkControl
}
