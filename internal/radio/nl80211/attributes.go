package nl80211

import (
	"encoding/binary"
	"iter"

	"golang.org/x/sys/unix"

	"mcrd/internal/linkstate"
)

// attributes is a run of netlink attributes, read in place. The library's decoder copies each one
// and gives up at the first of an unexpected size; here that must cost only the one figure.
type attributes []byte

// all yields each attribute's type and payload, up to the first whose length is impossible.
func (a attributes) all() iter.Seq2[uint16, attributes] {
	return func(yield func(uint16, attributes) bool) {
		for rest := a; len(rest) >= unix.NLA_HDRLEN; {
			length := int(binary.NativeEndian.Uint16(rest))
			kind := binary.NativeEndian.Uint16(rest[2:]) &^ (unix.NLA_F_NESTED | unix.NLA_F_NET_BYTEORDER)
			if length < unix.NLA_HDRLEN || length > len(rest) || !yield(kind, rest[unix.NLA_HDRLEN:length]) {
				return
			}
			padded := (length + unix.NLA_ALIGNTO - 1) &^ (unix.NLA_ALIGNTO - 1)
			rest = rest[min(padded, len(rest)):]
		}
	}
}

// get returns an attribute's payload, which is nil only if it is absent.
func (a attributes) get(kind uint16) attributes {
	for k, payload := range a.all() {
		if k == kind {
			return payload
		}
	}
	return nil
}

// number reads an unsigned attribute of any width.
func (a attributes) number(kind uint16) linkstate.Optional[uint64] {
	switch b := a.get(kind); len(b) {
	case 1:
		return linkstate.Some(uint64(b[0]))
	case 2:
		return linkstate.Some(uint64(binary.NativeEndian.Uint16(b)))
	case 4:
		return linkstate.Some(uint64(binary.NativeEndian.Uint32(b)))
	case 8:
		return linkstate.Some(binary.NativeEndian.Uint64(b))
	}
	return linkstate.Optional[uint64]{}
}

// dBm reads a power level, which is one signed byte.
func (a attributes) dBm(kind uint16) linkstate.Optional[int] {
	if b := a.get(kind); len(b) == 1 {
		return linkstate.Some(int(int8(b[0])))
	}
	return linkstate.Optional[int]{}
}

// backlog reads the number of waiting packets from a nest of TXQ statistics.
func (a attributes) backlog(kind uint16) linkstate.Optional[int] {
	n := a.get(kind).number(unix.NL80211_TXQ_STATS_BACKLOG_PACKETS)
	return linkstate.Optional[int]{Value: int(n.Value), Known: n.Known}
}
