package radio

import (
	"bytes"
	"encoding/binary"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"mcrd/internal/ipheader"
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
	if packet, ok := bytes.CutPrefix(body, []byte(snapIPv4)); ok && ipheader.Is4(packet) {
		return packet
	}
	if packet, ok := bytes.CutPrefix(body, []byte(snapIPv6)); ok && ipheader.Is6(packet) {
		return packet
	}
	return nil
}

// wholePacket returns what packetIn has found, without what follows the packet, or nothing if it is cut short.
func wholePacket(packet []byte) string {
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
