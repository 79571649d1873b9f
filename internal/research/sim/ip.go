package sim

import (
	"encoding/binary"
	"math"
	"slices"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/tcp"
	"mcrd/internal/research/world"
	"mcrd/pkg/aodv"
)

// In a capture, a flow goes from a port of its own to the discard port, or the echo port for pings.
const (
	firstFlowPort = 49152
	flowPorts     = 16384
	echoPort      = 7
	discardPort   = 9
)

const protocolTCP, protocolUDP = 6, 17

// encode returns a packet's bytes. Its payload is zeros, and so is any header that has no wire format.
// gopacket could do it, but linking that costs every daemon 5 MB of memory.
func (net *network) encode(p *stack.Packet) []byte {
	switch {
	case p.Message != nil:
		return ipv4(p, protocolUDP, udpDatagram(aodv.Port, aodv.Port, p.Message))
	case p.Data != nil && net.flows[p.Data.Flow].sender != nil:
		return ipv4(p, protocolTCP, tcpSegment(p, net.flows[p.Data.Flow].Size))
	}
	src, dst := net.udpPorts(p)
	return ipv4(p, protocolUDP, udpDatagram(src, dst, make([]byte, max(p.WireSize()-stack.UDPOverhead, 0))))
}

func (net *network) udpPorts(p *stack.Packet) (src, dst uint16) {
	switch {
	case p.Data == nil:
		return discardPort, discardPort
	case p.Request != nil:
		return echoPort, flowPort(p)
	case net.flows[p.Data.Flow].Kind == world.Ping:
		return flowPort(p), echoPort
	}
	return flowPort(p), discardPort
}

func flowPort(p *stack.Packet) uint16 { return uint16(firstFlowPort + p.Data.Flow%flowPorts) }

// udpDatagram leaves the checksum to ipv4, as tcpSegment does.
func udpDatagram(src, dst uint16, payload []byte) []byte {
	header := make([]byte, 8)
	binary.BigEndian.PutUint16(header, src)
	binary.BigEndian.PutUint16(header[2:], dst)
	binary.BigEndian.PutUint16(header[4:], uint16(len(header)+len(payload)))
	return slices.Concat(header, payload)
}

func tcpSegment(p *stack.Packet, segmentSize int) []byte {
	const headerLen, ack, ece, cwr = 20, 0x10, 0x40, 0x80
	b := make([]byte, headerLen+p.WireSize()-tcp.HeaderSize)
	src, dst, number := flowPort(p), uint16(discardPort), b[4:]
	if p.Segment.Ack {
		src, dst, number = dst, src, b[8:]
	}
	binary.BigEndian.PutUint16(b, src)
	binary.BigEndian.PutUint16(b[2:], dst)
	binary.BigEndian.PutUint32(number, uint32(p.Segment.Seq*int64(segmentSize)))
	b[12], b[13] = headerLen/4<<4, ack
	if p.Segment.ECE {
		b[13] |= ece
	}
	if p.Segment.CWR {
		b[13] |= cwr
	}
	binary.BigEndian.PutUint16(b[14:], math.MaxUint16) // the window
	return b
}

// ipv4 puts a header before a datagram or a segment, and fills in both checksums.
func ipv4(p *stack.Packet, protocol byte, body []byte) []byte {
	const headerLen = 20
	b := slices.Concat([]byte{0: 0x45, 1: ecnBits(p), 8: p.TTL, 9: protocol, 11: 0}, ipOf(p.Src), ipOf(p.Dst), body)
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
	binary.BigEndian.PutUint16(b[10:], checksum(b[:headerLen], 0))
	checksumAt := headerLen + 6
	if protocol == protocolTCP {
		checksumAt = headerLen + 16
	}
	// The pseudo-header's addresses lie just before the body.
	binary.BigEndian.PutUint16(b[checksumAt:], checksum(b[12:], uint32(protocol)+uint32(len(body))))
	return b
}

// checksum is that of RFC 1071, with a sum to start from.
func checksum(b []byte, sum uint32) uint16 {
	for i, octet := range b {
		sum += uint32(octet) << (8 * (1 - i%2))
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}

func ecnBits(p *stack.Packet) uint8 {
	const ect0, ce = 0b10, 0b11
	switch {
	case p.Segment.CE:
		return ce
	case p.Segment.ECT:
		return ect0
	}
	return 0
}

func ipOf(node int) []byte {
	if node == stack.Broadcast {
		return []byte{255, 255, 255, 255}
	}
	return stack.Addr(node).AsSlice()
}

// categoryOf is the access category that a packet's DSCP gives. The daemon's messages bear CS6.
func categoryOf(p *stack.Packet) dcf.Category {
	if p.Data == nil {
		return dcf.Voice
	}
	return dcf.BestEffort
}

// flowOf tells packets apart as a hash of their addresses and ports would.
func flowOf(p *stack.Packet) uint32 {
	switch {
	case p.Data == nil:
		return 0
	case p.Segment.Ack || p.Request != nil:
		return 2*uint32(p.Data.Flow) + 2
	}
	return 2*uint32(p.Data.Flow) + 1
}

// mark sets Congestion Experienced in a packet that is ECN-capable.
func mark(p *stack.Packet) bool {
	p.Segment.CE = p.Segment.ECT
	return p.Segment.ECT
}
