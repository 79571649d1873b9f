package aodv

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"mcrd/internal/metric"
)

// encode returns the message in the format of RFC 3561 §5. IPv6 differs only in the size of addresses.
func (m *message) encode() []byte {
	b := make([]byte, 0, 64)
	switch m.kind {
	case kindRequest:
		flags := bitIf(m.gratuitous, flagGratuitous) | bitIf(m.destinationOnly, flagDestinationOnly) |
			bitIf(m.dstSeq == 0, flagUnknownSeq)
		b = append(b, byte(m.kind), flags, 0, octet(m.hops))
		b = binary.BigEndian.AppendUint32(b, m.id)
		b = appendSeq(appendAddr(b, m.dst), m.dstSeq)
		b = appendSeq(appendAddr(b, m.orig), m.origSeq)
	case kindReply:
		b = append(b, byte(m.kind), bitIf(m.ackWanted, flagAckWanted), 0, octet(m.hops))
		b = appendSeq(appendAddr(b, m.dst), m.dstSeq)
		b = appendAddr(b, m.orig)
		b = binary.BigEndian.AppendUint32(b, uint32(min(max(m.lifetime.Milliseconds(), 0), math.MaxUint32)))
		if m.origSeq != 0 {
			b = appendSeq(append(b, extOriginSeq, 4), m.origSeq)
		}
	case kindError:
		b = append(b, byte(m.kind), bitIf(m.noDelete, flagNoDelete), 0, octet(len(m.lost)))
		for _, l := range m.lost {
			b = appendSeq(appendAddr(b, l.dst), l.seq)
		}
		return b
	case kindAck:
		return m.stamp.appendTo(append(b, byte(m.kind), 0))
	}
	return m.stamp.appendTo(m.appendExtensions(b))
}

func (m *message) appendExtensions(b []byte) []byte {
	if v := byte(m.purpose) | bitIf(m.secondhand, bitSecondhand) | bitIf(m.avoidBusy, bitAvoidBusy); v != 0 {
		b = append(b, extPurpose, 1, v)
	}
	if m.metric != 0 {
		b = appendCost(append(b, extCost, 5, byte(m.metric)), m.cost)
	}
	if m.limit != 0 {
		b = appendCost(append(b, extLimit, 4), m.limit)
	}
	if m.scope.IsValid() {
		b = append(b, extScope, 1, octet(m.scope.Bits()))
	}
	if m.paths != 0 {
		b = append(b, extPaths, 1, octet(m.paths))
	}
	if v := octet(int(m.losses * lossesUnit)); v > 0 {
		b = append(b, extLosses, 1, v)
	}
	if v := bitIf(m.lastTry, bitLastTry) | bitIf(m.overFaulty, bitOverFaulty); v != 0 {
		b = append(b, extFlags, 1, v)
	}
	for part := range slices.Chunk(m.loads, math.MaxUint8/2) {
		b = append(b, extLoads, octet(2*len(part)))
		for _, l := range part {
			b = append(b, l.percent, l.queue)
		}
	}
	b = appendHeard(b, m.heard)
	b = appendList(b, extTrail, m.trail)
	b = appendList(b, extAhead, m.ahead)
	b = appendList(b, extShorter, m.shorter)
	b = appendList(b, extLossy, m.lossy)
	return appendList(b, extRejoin, m.rejoin)
}

// appendList writes addresses in as many extensions of one type as they need.
func appendList(b []byte, ext byte, addrs []netip.Addr) []byte {
	if len(addrs) == 0 {
		return b
	}
	size := addrs[0].BitLen() / 8
	for part := range slices.Chunk(addrs, math.MaxUint8/size) {
		b = append(b, ext, octet(len(part)*size))
		for _, a := range part {
			b = appendAddr(b, a)
		}
	}
	return b
}

// appendHeard is appendList with a share after each address.
func appendHeard(b []byte, heard []heardNode) []byte {
	if len(heard) == 0 {
		return b
	}
	size := heard[0].addr.BitLen()/8 + 1
	for part := range slices.Chunk(heard, math.MaxUint8/size) {
		b = append(b, extHeard, octet(len(part)*size))
		for _, h := range part {
			b = append(appendAddr(b, h.addr), byte(h.delivery))
		}
	}
	return b
}

func appendAddr(b []byte, a netip.Addr) []byte {
	if a.Is4() {
		v := a.As4()
		return append(b, v[:]...)
	}
	v := a.As16()
	return append(b, v[:]...)
}

func appendSeq(b []byte, s Seq) []byte { return binary.BigEndian.AppendUint32(b, uint32(s)) }

func appendCost(b []byte, c metric.Cost) []byte {
	return binary.BigEndian.AppendUint32(b, math.Float32bits(float32(c)))
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func octet(n int) uint8 { return uint8(min(n, math.MaxUint8)) }
