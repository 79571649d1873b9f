package lab

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// The UDP ports of other routing protocols, whose unicasts would otherwise pass for data.
const manetPort, olsrPort, batmanPort, babelPort = 269, 698, 4305, 6696

// A header is what the lab reads in a packet.
type header struct {
	// control marks routing packets: UDP to a routing protocol's port, or to all neighbours.
	control bool

	// The rest is set in unfragmented IPv4 packets between nodes that carry a UDP or TCP payload.
	data     bool
	tcp      bool
	src, dst int
	port     int // the destination's
	ttl      uint8
	// serial tells a flow's packets apart: TCP's IP identification, or the start of a UDP payload.
	serial uint32
	// seq and length are those of a TCP segment.
	seq    uint32
	length int
}

func inspect(p *Packet) (h header) {
	const ipv4Len, ipv6Len, udpLen, tcpLen, fragmentBits = 20, 40, 8, 20, 0x3fff
	be, ip := binary.BigEndian, p.Payload
	var protocol uint8
	var body []byte
	switch {
	case p.EtherType == unix.ETH_P_IPV6 && len(ip) >= ipv6Len:
		protocol, body = ip[6], ip[ipv6Len:]
	case p.EtherType == unix.ETH_P_IP && len(ip) >= ipv4Len && be.Uint16(ip[6:])&fragmentBits == 0:
		protocol, body = ip[9], ip[min(int(ip[0]&0xf)*4, len(ip)):]
	}
	switch {
	case protocol == unix.IPPROTO_UDP && len(body) >= udpLen:
		h.port = int(be.Uint16(body[2:]))
		h.control = p.To == dcf.Broadcast || routingPort(h.port)
		if h.data = len(body) >= udpLen+serialLen; h.data {
			h.serial = be.Uint32(body[udpLen:])
		}
	case protocol == unix.IPPROTO_TCP && len(body) >= tcpLen:
		h.tcp, h.port, h.serial = true, int(be.Uint16(body[2:])), uint32(be.Uint16(ip[4:]))
		h.seq, h.length = be.Uint32(body[4:]), len(body)-int(body[12]>>4)*4
		h.data = h.length > 0
	}
	if h.data = h.data && p.EtherType == unix.ETH_P_IP; h.data {
		src, dst := netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:]))
		h.data = stack.Prefix().Contains(src) && stack.Prefix().Contains(dst)
		h.src, h.dst, h.ttl = stack.NodeOf(src), stack.NodeOf(dst), ip[8]
	}
	return h
}

func routingPort(port int) bool {
	return port == aodv.Port || port == manetPort || port == olsrPort || port == batmanPort || port == babelPort
}
