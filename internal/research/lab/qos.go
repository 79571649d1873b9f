package lab

import (
	"hash/crc32"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
	"mcrd/internal/research/medium/dcf"
)

// trafficClass returns the byte of an IP packet that holds its DSCP and its ECN field, or 0 for any other packet.
func trafficClass(p *Packet) byte {
	if p.EtherType != unix.ETH_P_IP && p.EtherType != unix.ETH_P_IPV6 {
		return 0
	}
	return ipheader.TrafficClass(p.Payload)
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
	const ecnField = 0b11
	capable := trafficClass(p)&ecnField != 0
	if capable {
		ipheader.MarkCE(p.Payload)
	}
	return capable
}
