package netlinkx

import (
	"encoding/binary"
	"iter"
	"net/netip"
	"strings"

	"golang.org/x/sys/unix"
)

// Attrs is a run of netlink attributes, or the payload of one, read in place. The library's decoder
// copies each attribute and gives up at the first of an unexpected size. Here one that is missing
// or too short reads as zero, and costs no other.
type Attrs []byte

// All yields each attribute's type and payload, up to the first whose length is impossible.
func (a Attrs) All() iter.Seq2[uint16, Attrs] {
	return func(yield func(uint16, Attrs) bool) {
		for rest := a; len(rest) >= unix.NLA_HDRLEN; {
			length := int(binary.NativeEndian.Uint16(rest))
			kind := binary.NativeEndian.Uint16(rest[2:]) &^ (unix.NLA_F_NESTED | unix.NLA_F_NET_BYTEORDER)
			if length < unix.NLA_HDRLEN || length > len(rest) || !yield(kind, rest[unix.NLA_HDRLEN:length:length]) {
				return
			}
			rest = rest.Skip((length + unix.NLA_ALIGNTO - 1) &^ (unix.NLA_ALIGNTO - 1))
		}
	}
}

// Skip returns what follows a header of n bytes.
func (a Attrs) Skip(n int) Attrs { return a[min(n, len(a)):] }

// Get follows a path of nested attributes to a payload, which is nil only if it is absent.
func (a Attrs) Get(path ...uint16) Attrs {
	if len(path) == 0 {
		return a
	}
	for kind, payload := range a.All() {
		if kind == path[0] {
			return payload.Get(path[1:]...)
		}
	}
	return nil
}

// Uint reads a payload of 1, 2, 4 or 8 bytes in the host's byte order, and reports whether it is one.
func (a Attrs) Uint() (n uint64, ok bool) {
	switch len(a) {
	case 1:
		return uint64(a[0]), true
	case 2:
		return uint64(binary.NativeEndian.Uint16(a)), true
	case 4:
		return uint64(binary.NativeEndian.Uint32(a)), true
	case 8:
		return binary.NativeEndian.Uint64(a), true
	}
	return 0, false
}

// Uint32 is Uint for a payload that must be there and fit.
func (a Attrs) Uint32() uint32 {
	n, _ := a.Uint()
	return uint32(n)
}

// BigEndian32 reads the first four bytes at a path as netfilter writes a number.
func (a Attrs) BigEndian32(path ...uint16) uint32 {
	if payload := a.Get(path...); len(payload) >= 4 {
		return binary.BigEndian.Uint32(payload)
	}
	return 0
}

// Text reads the string at a path.
func (a Attrs) Text(path ...uint16) string { return strings.TrimRight(string(a.Get(path...)), "\x00") }

// Addr reads a payload of 4 or 16 bytes.
func (a Attrs) Addr() netip.Addr {
	addr, _ := netip.AddrFromSlice(a)
	return addr
}
