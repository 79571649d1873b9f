package netlinkx

import (
	"encoding/binary"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// ClockTick is 1/USER_HZ, the unit in which the kernel gives a route's lifetime.
const ClockTick = 10 * time.Millisecond

// A Route is an entry of one of the kernel's tables. vishvananda/netlink reads neither
// its lifetime nor its nexthop object.
type Route struct {
	Dst netip.Prefix
	// From is the sources that an IPv6 route is for, if not all.
	From          netip.Prefix
	Table, Metric uint32
	// Kind is RTN_UNICAST, RTN_THROW and so on, and Protocol tags the owner.
	Kind, Protocol, TOS uint8
	// Source is the preferred one, if any.
	Source netip.Addr
	// Lifetime is zero if it has none, and negative once it is over.
	Lifetime time.Duration
	// Object is the ID of its nexthop object, if any.
	Object uint32
	// Hops has one entry unless the route is multipath. That is empty if the route names no interface.
	Hops []Hop
}

// A Hop is one next hop of a route.
type Hop struct {
	Index int
	Via   netip.Addr // zero if the destination is on the link
	// Unusable says that it is dead, or that its link is down.
	Unusable bool
}

const unusable = unix.RTNH_F_DEAD | unix.RTNH_F_LINKDOWN

// ParseRoute reads a struct rtmsg and its attributes, and reports whether they are of IPv4 or IPv6.
func ParseRoute(b []byte) (r Route, ok bool) {
	const rtaNexthopID, expiresAt = 30, 8 // RTA_NH_ID, and rta_expires in struct rta_cacheinfo
	if len(b) < unix.SizeofRtMsg || b[0] != unix.AF_INET && b[0] != unix.AF_INET6 {
		return r, false
	}
	dst, dstLen, srcLen := netip.IPv4Unspecified(), int(b[1]), int(b[2])
	if b[0] == unix.AF_INET6 {
		dst = netip.IPv6Unspecified()
	}
	r = Route{TOS: b[3], Protocol: b[5], Kind: b[7]}
	only := Hop{Unusable: binary.NativeEndian.Uint32(b[8:])&unusable != 0}
	for kind, value := range Attrs(b[unix.SizeofRtMsg:]).All() {
		switch kind {
		case unix.RTA_DST:
			dst = value.Addr()
		case unix.RTA_SRC:
			r.From = netip.PrefixFrom(value.Addr(), srcLen)
		case unix.RTA_TABLE:
			r.Table = value.Uint32()
		case unix.RTA_PRIORITY:
			r.Metric = value.Uint32()
		case unix.RTA_PREFSRC:
			r.Source = value.Addr()
		case unix.RTA_CACHEINFO:
			if len(value) >= expiresAt+4 {
				r.Lifetime = time.Duration(int32(binary.NativeEndian.Uint32(value[expiresAt:]))) * ClockTick
			}
		case rtaNexthopID:
			r.Object = value.Uint32()
		case unix.RTA_MULTIPATH:
			r.Hops = parseMultipath(value)
		default:
			only.take(kind, value)
		}
	}
	if r.Dst = netip.PrefixFrom(dst, dstLen); r.Hops == nil {
		r.Hops = []Hop{only}
	}
	return r, true
}

// take reads an attribute of a route if it describes the next hop.
func (h *Hop) take(kind uint16, value Attrs) {
	switch kind {
	case unix.RTA_OIF:
		h.Index = int(value.Uint32())
	case unix.RTA_GATEWAY:
		h.Via = value.Addr()
	case unix.RTA_VIA: // a router of the other family, after that family's number
		h.Via = value.Skip(2).Addr()
	}
}

// parseMultipath reads a list of struct rtnexthop.
func parseMultipath(b Attrs) (hops []Hop) {
	for len(b) >= unix.SizeofRtNexthop {
		size := min(max(int(binary.NativeEndian.Uint16(b)), unix.SizeofRtNexthop), len(b))
		h := Hop{Index: int(binary.NativeEndian.Uint32(b[4:])), Unusable: b[2]&unusable != 0}
		for kind, value := range b[unix.SizeofRtNexthop:size].All() {
			h.take(kind, value)
		}
		hops, b = append(hops, h), b[size:]
	}
	return hops
}
