package aodv

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/metric"
)

// longestList bounds each list of addresses in a message: no path is longer than a TTL.
const longestList = math.MaxUint8

var errShort = errors.New("message is cut short")

// A reader takes fields off the front of a message. Past the end it gives zeros and
// sets short, so that a caller checks once.
type reader struct {
	rest  []byte
	ipv4  bool
	short bool
}

func (r *reader) take(n int) []byte {
	if len(r.rest) < n {
		r.short, r.rest = true, nil
		return make([]byte, n)
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *reader) uint32() uint32 { return binary.BigEndian.Uint32(r.take(4)) }

func (r *reader) seq() Seq { return Seq(r.uint32()) }

func (r *reader) cost() metric.Cost { return metric.Cost(math.Float32frombits(r.uint32())) }

func (r *reader) addr() netip.Addr {
	if r.ipv4 {
		return netip.AddrFrom4([4]byte(r.take(4)))
	}
	return netip.AddrFrom16([16]byte(r.take(16)))
}

func (r *reader) appendAddrs(list []netip.Addr) []netip.Addr {
	for len(r.rest) > 0 {
		list = append(list, r.addr())
	}
	return list
}

func (r *reader) penalty() penalty { return min(penalty(r.uint32()), mostPenalty) }

// appendPrefixes leaves out those of an impossible length.
func (r *reader) appendPrefixes(list []netip.Prefix) []netip.Prefix {
	for len(r.rest) > 0 {
		if p, err := r.addr().Prefix(int(r.take(1)[0])); err == nil {
			list = append(list, p)
		}
	}
	return list
}

// decode overwrites m, and keeps the memory of its lists.
func (m *message) decode(payload []byte, ipv4 bool) error {
	*m = message{lost: m.lost[:0], path: m.path[:0], ahead: m.ahead[:0], shorter: m.shorter[:0], rejoin: m.rejoin[:0], lossy: m.lossy[:0]}
	r := reader{rest: payload, ipv4: ipv4}
	head := r.take(2)
	if r.short {
		return errShort
	}
	m.kind = kind(head[0])
	switch flags := head[1]; m.kind {
	case kindRequest:
		m.gratuitous, m.destinationOnly = flags&flagGratuitous != 0, flags&flagDestinationOnly != 0
		m.hops, m.id = int(r.take(2)[1]), r.uint32()
		m.dst, m.dstSeq, m.orig, m.origSeq = r.addr(), r.seq(), r.addr(), r.seq()
		if flags&flagUnknownSeq != 0 {
			m.dstSeq = 0
		}
	case kindReply:
		m.ackWanted, m.hops = flags&flagAckWanted != 0, int(r.take(2)[1])
		m.dst, m.dstSeq, m.orig = r.addr(), r.seq(), r.addr()
		m.lifetime = time.Duration(r.uint32()) * time.Millisecond
	case kindError:
		m.noDelete = flags&flagNoDelete != 0
		m.decodeLost(&r)
	case kindAck:
	default:
		return fmt.Errorf("unknown message type %d", m.kind)
	}
	if r.short {
		return errShort
	}
	return m.decodeExtensions(&r)
}

func (m *message) decodeLost(r *reader) {
	for count := r.take(2)[1]; count > 0 && !r.short; count-- {
		m.lost = append(m.lost, lostRoute{dst: r.addr(), seq: r.seq()})
	}
}

func (m *message) decodeExtensions(r *reader) error {
	for len(r.rest) > 0 {
		head := r.take(2)
		ext, body := head[0], reader{rest: r.take(int(head[1])), ipv4: r.ipv4}
		if ext >= 128 {
			return fmt.Errorf("extension %d is unknown and may not be skipped", ext) // RFC 3561 §9
		}
		m.decodeExtension(ext, &body)
		if r.short || body.short {
			return fmt.Errorf("extension %d is cut short", ext)
		}
		if ext == extScope && m.dst.IsValid() && !m.scope.IsValid() {
			return fmt.Errorf("extension %d gives a prefix longer than %v", ext, m.dst)
		}
		if max(len(m.path), len(m.ahead), len(m.shorter), len(m.rejoin), len(m.lossy), len(m.loads), len(m.heard),
			len(m.networks), len(m.binding.sources), len(m.lost)) > longestList {
			return fmt.Errorf("extension %d lists more than %d addresses", ext, longestList)
		}
	}
	for _, c := range [...]metric.Cost{m.cost, m.limit} {
		if !(c >= 0 && c <= math.MaxFloat32) {
			return fmt.Errorf("%v is not a cost", c)
		}
	}
	return nil
}

// decodeExtension skips unknown types, and bytes that a later version may add to known ones.
func (m *message) decodeExtension(ext byte, body *reader) {
	switch ext {
	case extPurpose:
		v := body.take(1)[0]
		m.purpose, m.secondhand, m.optional = purpose(v&^(bitSecondhand|bitOptional)), v&bitSecondhand != 0, v&bitOptional != 0
	case extCost:
		m.metric, m.cost = metric.ID(body.take(1)[0]), body.cost()
	case extLimit:
		m.limit = body.cost()
	case extOriginSeq:
		if m.kind == kindReply {
			m.origSeq = body.seq()
		}
	case extPaths:
		m.paths = int(body.take(1)[0])
	case extStamp:
		m.stamp = body.stamp()
	case extLosses:
		m.losses = float64(body.take(1)[0]) / lossesUnit
	case extFlags:
		v := body.take(1)[0]
		m.lastTry, m.overFaulty, m.retry = v&bitLastTry != 0, v&bitOverFaulty != 0, v&bitRetry != 0
	case extHeard:
		for len(body.rest) > 0 {
			m.heard = append(m.heard, heardNode{body.addr(), share(body.take(1)[0])})
		}
	case extLoads:
		for len(body.rest) > 0 {
			v := body.take(2)
			m.loads = append(m.loads, nodeLoad{v[0], v[1]})
		}
	case extScope:
		m.scope, _ = m.dst.Prefix(int(body.take(1)[0])) // the caller refuses an impossible length
	case extBinding:
		m.binding.gateway, m.binding.seq, m.binding.preference = body.addr(), body.seq(), body.take(1)[0]
	case extSources:
		// A source has no say in the route for all sources.
		m.binding.sources = slices.DeleteFunc(body.appendPrefixes(m.binding.sources), func(p netip.Prefix) bool { return p.Bits() == 0 })
	case extNetworks:
		m.networks = body.appendPrefixes(m.networks)
	case extUnbound:
		for len(body.rest) > 0 {
			m.lost = append(m.lost, lostRoute{boundKey(body.addr()), body.seq()})
		}
	case extPenalty:
		m.penalty, m.penaltyLimit = body.penalty(), body.penalty()
	case extOrigin:
		m.origin = origin{body.addr(), int(body.take(1)[0])}
	case extPrice:
		m.price = body.penalty()
	case extPath:
		m.path = body.appendAddrs(m.path)
	case extAhead:
		m.ahead = body.appendAddrs(m.ahead)
	case extShorter:
		m.shorter = body.appendAddrs(m.shorter)
	case extLossy:
		m.lossy = body.appendAddrs(m.lossy)
	case extRejoin:
		m.rejoin = body.appendAddrs(m.rejoin)
	}
}
