package kernelroute

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
)

// A Packet is a trapped IP packet. To drop it, forget it.
type Packet struct {
	src, dst netip.Addr
	data     []byte

	local          bool // known to be this host's own
	mark, priority uint32
}

// NewPacket copies a whole IP packet that has come by another way than the trap.
func NewPacket(packet []byte) (Packet, error) {
	p, ok := parsePacket(packet)
	if !ok {
		return Packet{}, errors.New("not an IP packet to a routable address")
	}
	return p, nil
}

// AsLocal returns p as a packet that this host has sent, with a mark and a priority for Release to restore.
func (p Packet) AsLocal(mark, priority uint32) Packet {
	p.local, p.mark, p.priority = true, mark, priority
	return p
}

// Source returns the address of the packet's sender.
func (p Packet) Source() netip.Addr { return p.src }

// Destination returns the address that has no route.
func (p Packet) Destination() netip.Addr { return p.dst }

// parsePacket copies b if it is a routable packet. The kernel's own multicast chatter on the
// device is not.
func parsePacket(b []byte) (Packet, bool) {
	var p Packet
	if p.src, p.dst = ipheader.Addresses(b); !routable(p.dst) {
		return Packet{}, false
	}
	p.data = slices.Clone(b)
	return p, true
}

// routable admits 169.254/16, which ad hoc networks are often numbered from.
func routable(a netip.Addr) bool {
	return a.IsGlobalUnicast() || a.Is4() && a.IsLinkLocalUnicast()
}

// deservesError reports whether an ICMP error may answer p. None may answer another error or
// a later fragment (RFC 1812 §4.3.2.7, RFC 4443 §2.4).
func (p Packet) deservesError() bool {
	if !routable(p.src) {
		return false
	}
	if p.dst.Is6() {
		return deservesError6(p.data[6], p.data[ipv6.HeaderLen:])
	}
	if binary.BigEndian.Uint16(p.data[6:])&offsetMask != 0 {
		return false
	}
	if p.data[9] != unix.IPPROTO_ICMP {
		return true
	}
	headerLen := int(p.data[0]&0x0f) * 4
	return len(p.data) > headerLen && slices.Contains([]ipv4.ICMPType{
		ipv4.ICMPTypeEcho, ipv4.ICMPTypeEchoReply, ipv4.ICMPTypeTimestamp, ipv4.ICMPTypeTimestampReply,
	}, ipv4.ICMPType(p.data[headerLen]))
}

func deservesError6(next byte, rest []byte) bool {
	const unit = 8 // the least size of every header that matters here
	for len(rest) >= unit {
		size := unit
		switch next {
		case unix.IPPROTO_ICMPV6:
			return ipv6.ICMPType(rest[0]) >= ipv6.ICMPTypeEchoRequest
		case unix.IPPROTO_FRAGMENT:
			if binary.BigEndian.Uint16(rest[2:])>>3 != 0 {
				return false
			}
		case unix.IPPROTO_HOPOPTS, unix.IPPROTO_ROUTING, unix.IPPROTO_DSTOPTS:
			size += int(rest[1]) * unit
		default:
			return true
		}
		next, rest = rest[0], rest[min(size, len(rest)):]
	}
	return false
}

// An icmpError is one error in the terms of both IP versions.
type icmpError struct {
	code4 int // of "destination unreachable"
	type6 ipv6.ICMPType
	code6 int
	mtu   int
}

func hostUnreachable() icmpError {
	return icmpError{code4: 1, type6: ipv6.ICMPTypeDestinationUnreachable, code6: 3}
}

func tooBig(mtu int) icmpError {
	return icmpError{code4: 4, type6: ipv6.ICMPTypePacketTooBig, mtu: mtu}
}

// answer builds the IP packet that brings an error to p's sender. It quotes as much as fits the
// size that every host must accept.
func (p Packet) answer(from netip.Addr, e icmpError) ([]byte, error) {
	const (
		maxQuote4, maxQuote6 = 576 - ipv4.HeaderLen - 8, 1280 - ipv6.HeaderLen - 8
		hopLimit             = 64
	)
	addrs := append(from.AsSlice(), p.src.AsSlice()...)
	quote := func(most int) icmp.MessageBody {
		return &icmp.RawBody{Data: append(binary.BigEndian.AppendUint32(nil, uint32(e.mtu)), p.data[:min(len(p.data), most)]...)}
	}
	if p.dst.Is4() {
		body, err := (&icmp.Message{Type: ipv4.ICMPTypeDestinationUnreachable, Code: e.code4, Body: quote(maxQuote4)}).Marshal(nil)
		// The kernel fills in the length, the identifier and the checksum.
		header := [12]byte{0: ipv4.Version<<4 | ipv4.HeaderLen/4, 8: hopLimit, 9: unix.IPPROTO_ICMP}
		return slices.Concat(header[:], addrs, body), err
	}
	body, err := (&icmp.Message{Type: e.type6, Code: e.code6, Body: quote(maxQuote6)}).
		Marshal(icmp.IPv6PseudoHeader(from.AsSlice(), p.src.AsSlice()))
	header := [8]byte{0: ipv6.Version << 4, 6: unix.IPPROTO_ICMPV6, 7: hopLimit}
	binary.BigEndian.PutUint16(header[4:], uint16(len(body)))
	return slices.Concat(header[:], addrs, body), err
}
