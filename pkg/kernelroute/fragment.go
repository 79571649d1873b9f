package kernelroute

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const (
	// The flags and the offset share a field of IPv4's header.
	dontFragment, moreFragments, offsetMask = 0x4000, 0x2000, 0x1fff
	// fragmentUnit is what offsets count in, and the size of IPv6's fragment header.
	fragmentUnit = 8
)

// mayFragment reports whether p may be cut to fit a link. A router cuts only IPv4 packets without
// DF. A host by default also cuts its own, but for TCP's, which it would rather send again.
func (p Packet) mayFragment() bool {
	if p.dst.Is6() {
		return p.local && p.data[6] != unix.IPPROTO_TCP
	}
	return p.local && p.data[9] != unix.IPPROTO_TCP || binary.BigEndian.Uint16(p.data[6:])&dontFragment == 0
}

// fragments cuts p, which may be a fragment itself, into packets of at most mtu bytes.
// It returns none if the headers leave no room.
func (p Packet) fragments(mtu int) [][]byte {
	if p.dst.Is4() {
		return fragments4(p.data, mtu)
	}
	return fragments6(p.data, mtu)
}

// cut calls each with the pieces of a payload that fit behind a header, and their offsets in units.
func cut(payload []byte, room int, each func(piece []byte, offset uint16, last bool)) {
	size := room - room%fragmentUnit
	for at := 0; size > 0 && at < len(payload); at += size {
		each(payload[at:min(at+size, len(payload))], uint16(at/fragmentUnit), at+size >= len(payload))
	}
}

// fragments4 follows RFC 791 §3.2.
func fragments4(packet []byte, mtu int) (all [][]byte) {
	headerLen := int(packet[0]&0x0f) * 4
	if headerLen < ipv4.HeaderLen || headerLen > len(packet) {
		return nil
	}
	header := slices.Clone(packet[:headerLen])
	if binary.BigEndian.Uint16(header[4:]) == 0 {
		binary.BigEndian.PutUint16(header[4:], 1+rand.N[uint16](0xffff)) // a raw socket would give each piece its own
	}
	start := binary.BigEndian.Uint16(header[6:]) &^ dontFragment
	cut(packet[headerLen:], mtu-headerLen, func(piece []byte, offset uint16, last bool) {
		if offset += start; !last {
			offset |= moreFragments
		}
		binary.BigEndian.PutUint16(header[2:], uint16(headerLen+len(piece)))
		binary.BigEndian.PutUint16(header[6:], offset)
		setChecksum(header)
		all = append(all, slices.Concat(header, piece))
		blankUncopied(header[ipv4.HeaderLen:])
	})
	return all
}

// blankUncopied overwrites the options that belong in the first fragment only.
func blankUncopied(options []byte) {
	const end, noOperation, copied = 0, 1, 0x80
	for len(options) >= 2 && options[0] != end {
		size := 1
		if options[0] != noOperation {
			size = min(max(int(options[1]), 2), len(options))
		}
		if options[0]&copied == 0 {
			copy(options, slices.Repeat([]byte{noOperation}, size))
		}
		options = options[size:]
	}
}

func setChecksum(header []byte) {
	header[10], header[11] = 0, 0
	var sum uint32
	for word := range slices.Chunk(header, 2) {
		sum += uint32(binary.BigEndian.Uint16(word))
	}
	sum = sum&0xffff + sum>>16
	binary.BigEndian.PutUint16(header[10:], ^uint16(sum+sum>>16))
}

// fragments6 follows RFC 8200 §4.5.
func fragments6(packet []byte, mtu int) (all [][]byte) {
	// The headers that routers read are repeated in each fragment.
	nextAt, repeated := 6, ipv6.HeaderLen
	for next, at := nextAt, repeated; at+fragmentUnit <= len(packet); {
		kind := packet[next]
		if kind != unix.IPPROTO_HOPOPTS && kind != unix.IPPROTO_ROUTING && kind != unix.IPPROTO_DSTOPTS {
			break
		}
		if next, at = at, at+fragmentUnit*(1+int(packet[at+1])); kind != unix.IPPROTO_DSTOPTS {
			nextAt, repeated = next, at
		}
	}
	if repeated+fragmentUnit > len(packet) {
		return nil
	}
	header, payload := slices.Clone(packet[:repeated]), packet[repeated:]
	fragment := binary.BigEndian.AppendUint32([]byte{header[nextAt], 0, 0, 0}, rand.Uint32())
	if header[nextAt] == unix.IPPROTO_FRAGMENT {
		payload = payload[copy(fragment, payload):]
	}
	header[nextAt] = unix.IPPROTO_FRAGMENT
	start := binary.BigEndian.Uint16(fragment[2:])
	cut(payload, mtu-repeated-fragmentUnit, func(piece []byte, offset uint16, last bool) {
		if offset = start + offset*fragmentUnit; !last {
			offset |= 1
		}
		binary.BigEndian.PutUint16(header[4:], uint16(repeated-ipv6.HeaderLen+fragmentUnit+len(piece)))
		binary.BigEndian.PutUint16(fragment[2:], offset)
		all = append(all, slices.Concat(header, fragment, piece))
	})
	return all
}
