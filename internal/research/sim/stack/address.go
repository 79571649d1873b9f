package stack

import "net/netip"

// Prefix returns the range that holds every node's address.
func Prefix() netip.Prefix { return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 9}), 16) }

// Addr returns a node's address: 10.9.0.1 for node 0.
func Addr(node int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 9, byte((node + 1) >> 8), byte(node + 1)})
}

// NodeOf is the inverse of [Addr].
func NodeOf(a netip.Addr) int {
	b := a.As4()
	return int(b[2])<<8 + int(b[3]) - 1
}
