package addrplan

import (
	"net/netip"
	"slices"

	"mcrd/pkg/kernelroute"
)

// A Family is a version of IP, by its name.
type Family string

// The families.
const (
	IPv4 Family = "IPv4"
	IPv6 Family = "IPv6"
)

// FamilyOf takes the zero Addr for one of IPv4.
func FamilyOf(addr netip.Addr) Family {
	if addr.Is6() {
		return IPv6
	}
	return IPv4
}

// Among returns the prefixes that belong to the family.
func (f Family) Among(prefixes []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(prefixes), func(p netip.Prefix) bool { return FamilyOf(p.Addr()) != f })
}

// Everywhere returns the family's default prefix.
func (f Family) Everywhere() netip.Prefix { return netip.PrefixFrom(f.example().Addr(), 0).Masked() }

// example returns an address such as an operator might give a node.
func (f Family) example() netip.Prefix {
	if f == IPv6 {
		return netip.MustParsePrefix("fd00:9::1/64")
	}
	return netip.MustParsePrefix("10.9.0.1/24")
}

// Wanted reports whether the mesh is meant to carry the family. Configured prefixes say so,
// or else the addresses do. With no address at all, the node waits for one of IPv4.
func (f Family) Wanted(links []kernelroute.Interface, configured []netip.Prefix) bool {
	if len(configured) > 0 {
		return len(f.Among(configured)) > 0
	}
	return len(usableAddresses(f, links, nil)) > 0 || f == IPv4 && !IPv6.Wanted(links, nil)
}
