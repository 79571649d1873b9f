package radio

import (
	"bytes"
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/ipv4"
)

// snapIPv4 is the LLC/SNAP header of an IPv4 packet (RFC 1042).
const snapIPv4 = "\xaa\xaa\x03\x00\x00\x00\x08\x00"

// packetIn returns what a frame's body holds from an IPv4 header on, or nil.
func packetIn(body []byte) []byte {
	// 802.11s puts its Mesh Control field first, whose flags count the addresses in it.
	if len(body) > 0 && body[0] <= 2 {
		body = body[min(6+6*int(body[0]), len(body)):]
	}
	packet, ok := bytes.CutPrefix(body, []byte(snapIPv4))
	if !ok || len(packet) < ipv4.HeaderLen || packet[0]>>4 != ipv4.Version {
		return nil
	}
	return packet
}

// wholePacket returns the IPv4 packet in a frame's body, without what follows it, or nothing if it is cut short.
func wholePacket(body []byte) string {
	packet := packetIn(body)
	if packet == nil {
		return ""
	}
	length := int(binary.BigEndian.Uint16(packet[2:]))
	if length < ipv4.HeaderLen || length > len(packet) {
		return ""
	}
	return string(packet[:length])
}

// addresses returns those of the IPv4 packet in a frame's body, or zeros if it holds none.
func addresses(body []byte) (source, destination netip.Addr) {
	packet := packetIn(body)
	if packet == nil {
		return netip.Addr{}, netip.Addr{}
	}
	return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:]))
}
