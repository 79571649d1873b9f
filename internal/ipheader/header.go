package ipheader

import (
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// NetworkControl is the traffic class of the daemon's messages: DSCP CS6, which 802.11 sends ahead of data.
const NetworkControl = 0xc0

// Is4 reports whether a packet starts with an IPv4 header.
func Is4(packet []byte) bool { return len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version }

// Is6 reports whether a packet starts with an IPv6 header.
func Is6(packet []byte) bool { return len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version }

// Addresses returns a packet's source and destination.
func Addresses(packet []byte) (source, destination netip.Addr) {
	switch {
	case Is4(packet):
		return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:]))
	case Is6(packet):
		return netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:]))
	}
	return netip.Addr{}, netip.Addr{}
}

// TrafficClass returns the byte that holds a packet's DSCP and its ECN field.
func TrafficClass(packet []byte) byte {
	switch {
	case Is4(packet):
		return packet[1]
	case Is6(packet):
		return packet[0]<<4 | packet[1]>>4
	}
	return 0
}
