package aodv

import (
	"encoding/binary"
	"math"
	"net/netip"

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
		return appendLost(append(b, byte(m.kind), bitIf(m.noDelete, flagNoDelete), 0, 0), m.lost)
	case kindAck:
		return m.stamp.appendTo(append(b, byte(m.kind), 0))
	}
	return m.stamp.appendTo(m.appendExtensions(b))
}

// appendLost completes a route error. Sources' default routes go in extensions, where other implementations do not look.
func appendLost(b []byte, lost []lostRoute) []byte {
	var unbound []lostRoute
	for _, l := range lost {
		if source, bound := boundSource(l.dst); bound {
			unbound = append(unbound, lostRoute{source, l.seq})
			continue
		}
		b = l.appendTo(b)
		b[3]++
	}
	return appendEach(b, extUnbound, unbound, lostRoute.appendTo)
}

func (l lostRoute) appendTo(b []byte) []byte { return appendSeq(appendAddr(b, l.dst), l.seq) }

func (m *message) appendExtensions(b []byte) []byte {
	if v := byte(m.purpose) | bitIf(m.secondhand, bitSecondhand) | bitIf(m.optional, bitOptional); v != 0 {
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
	if v := bitIf(m.lastTry, bitLastTry) | bitIf(m.overFaulty, bitOverFaulty) | bitIf(m.retry, bitRetry); v != 0 {
		b = append(b, extFlags, 1, v)
	}
	if m.penalty != 0 || m.penaltyLimit != 0 {
		b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(b, extPenalty, 8), uint32(m.penalty)), uint32(m.penaltyLimit))
	}
	if g := m.binding.gateway; g.IsValid() {
		b = append(appendSeq(appendAddr(append(b, extBinding, octet(g.BitLen()/8+5)), g), m.binding.seq), m.binding.preference)
		b = appendEach(b, extSources, m.binding.sources, appendPrefix)
	}
	if o := m.origin; o.node.IsValid() {
		b = append(appendAddr(append(b, extOrigin, octet(o.node.BitLen()/8+1)), o.node), octet(o.bits))
	}
	b = appendEach(b, extNetworks, m.networks, appendPrefix)
	b = appendEach(b, extLoads, m.loads, func(l nodeLoad, b []byte) []byte { return append(b, l.percent, l.queue) })
	b = appendEach(b, extHeard, m.heard, func(h heardNode, b []byte) []byte { return append(appendAddr(b, h.addr), byte(h.delivery)) })
	b = appendList(b, extPath, m.path)
	b = appendList(b, extAhead, m.ahead)
	b = appendList(b, extShorter, m.shorter)
	b = appendList(b, extLossy, m.lossy)
	return appendList(b, extRejoin, m.rejoin)
}

// appendEach writes a list in as many extensions of one type as it needs.
func appendEach[T any](b []byte, ext byte, list []T, appendOne func(T, []byte) []byte) []byte {
	lengthAt, size := 0, 0 // of the open extension, and of an entry
	for _, entry := range list {
		if lengthAt == 0 || int(b[lengthAt])+size > math.MaxUint8 {
			b = append(b, ext, 0)
			lengthAt = len(b) - 1
		}
		before := len(b)
		b = appendOne(entry, b)
		size = len(b) - before
		b[lengthAt] += byte(size)
	}
	return b
}

func appendList(b []byte, ext byte, addrs []netip.Addr) []byte {
	return appendEach(b, ext, addrs, func(a netip.Addr, b []byte) []byte { return appendAddr(b, a) })
}

func appendPrefix(p netip.Prefix, b []byte) []byte {
	return append(appendAddr(b, p.Addr()), octet(p.Bits()))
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
