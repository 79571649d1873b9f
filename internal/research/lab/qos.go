package lab

import (
	"encoding/binary"
	"hash/crc32"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/research/medium/dcf"
)

// trafficClass returns the byte of an IP packet that holds its DSCP and its ECN field, or 0 for any other packet.
func trafficClass(p *Packet) byte {
	switch ip := p.Payload; {
	case p.EtherType == unix.ETH_P_IP && len(ip) >= ipv4.HeaderLen:
		return ip[1]
	case p.EtherType == unix.ETH_P_IPV6 && len(ip) >= ipv6.HeaderLen:
		return ip[0]<<4 | ip[1]>>4
	}
	return 0
}

// categoryOf sends routing packets first. Under EDCA the others go by the top bits of their DSCP, as in Linux.
func categoryOf(p *Packet, s dcf.Standard) dcf.Category {
	switch {
	case p.header.control:
		return dcf.Voice
	case !s.Aggregates():
		return dcf.BestEffort
	}
	return [...]dcf.Category{1: dcf.Background, 2: dcf.Background, 4: dcf.Video, 5: dcf.Video, 6: dcf.Voice, 7: dcf.Voice}[trafficClass(p)>>5]
}

// flowOf hashes the addresses of an IP packet with the ports that follow them, if it has no options.
func flowOf(p *Packet) uint32 {
	const ports = 4
	from, to := 12, ipv4.HeaderLen+ports
	if p.EtherType == unix.ETH_P_IPV6 {
		from, to = 8, ipv6.HeaderLen+ports
	}
	if len(p.Payload) < to {
		return 0
	}
	return crc32.ChecksumIEEE(p.Payload[from:to])
}

// mark sets Congestion Experienced in a packet that is ECN-capable.
func mark(p *Packet) bool {
	const ce = 0b11
	ip := p.Payload
	switch ecn := trafficClass(p) & ce; {
	case ecn == 0:
		return false
	case p.EtherType == unix.ETH_P_IPV6:
		ip[1] |= ce << 4
	default: // RFC 1624, eq. 3
		sum := uint32(^binary.BigEndian.Uint16(ip[10:])) + uint32(ce-ecn)
		binary.BigEndian.PutUint16(ip[10:], ^uint16(sum+sum>>16))
		ip[1] |= ce
	}
	return true
}
