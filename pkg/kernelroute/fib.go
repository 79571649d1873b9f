package kernelroute

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// A family is an IP version, by the kernel's number for it.
type family uint8

const (
	inet  family = unix.AF_INET
	inet6 family = unix.AF_INET6
)

func families() []family { return []family{inet, inet6} }

func familyOf(p netip.Prefix) family {
	if p.Addr().Is4() {
		return inet
	}
	return inet6
}

func (f family) String() string {
	if f == inet {
		return "IPv4"
	}
	return "IPv6"
}

// everywhere returns the default prefix.
func (f family) everywhere() netip.Prefix {
	if f == inet {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	return netip.PrefixFrom(netip.IPv6Unspecified(), 0)
}

func (f family) has(p netip.Prefix) bool { return familyOf(p) == f }

// A fib reads and writes the kernel's routes and rules. It has a codec of its own because
// vishvananda/netlink cannot send the highest metrics from a 32-bit machine, does not read a
// rule's action, and filters a listing only after the kernel has sent all of it.
type fib struct{ conn *netlink.Conn }

func openFIB() (*fib, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	// Strict checking is what makes the kernel apply a listing's filter.
	if err := conn.SetOption(netlink.GetStrictCheck, true); err != nil {
		return nil, errors.Join(fmt.Errorf("ask for filtered listings (needs Linux 4.20): %w", err), conn.Close())
	}
	return &fib{conn}, nil
}

// A request is a struct rtmsg or a struct fib_rule_hdr, which have one size, and its attributes.
type request struct {
	header [unix.SizeofRtMsg]byte
	attrs  []netlink.Attribute
}

// The offsets in a request's header. A rule has its action in place of the type.
const (
	atFamily = iota
	atDstLen
	atSrcLen
	atTOS
	_ // the table, if it is under 256; an attribute always has it
	atProtocol
	atScope
	atType
	atFlags
)

// bytes and number leave out an attribute that is empty or zero.
func (q *request) bytes(kind uint16, value []byte) {
	if len(value) > 0 {
		q.attrs = append(q.attrs, netlink.Attribute{Type: kind, Data: value})
	}
}

func (q *request) number(kind uint16, value uint32) {
	if value != 0 {
		q.bytes(kind, binary.NativeEndian.AppendUint32(nil, value))
	}
}

func (f *fib) execute(kind netlink.HeaderType, flags netlink.HeaderFlags, q request) ([]netlink.Message, error) {
	attrs, err := netlink.MarshalAttributes(q.attrs)
	if err != nil {
		return nil, err
	}
	replies, err := f.conn.Execute(netlink.Message{
		Header: netlink.Header{Type: kind, Flags: netlink.Request | flags},
		Data:   append(q.header[:], attrs...),
	})
	if op, ok := errors.AsType[*netlink.OpError](err); ok {
		err = op.Err
	}
	return replies, err
}

func (f *fib) change(kind netlink.HeaderType, flags netlink.HeaderFlags, q request) error {
	_, err := f.execute(kind, netlink.Acknowledge|flags, q)
	return err
}

// list repeats a listing that a concurrent change has made inconsistent.
func (f *fib) list(kind netlink.HeaderType, q request) ([]netlink.Message, error) {
	interrupted := func(m netlink.Message) bool { return m.Header.Flags&netlink.DumpInterrupted != 0 }
	for range dumpTries {
		if replies, err := f.execute(kind, netlink.Dump, q); !slices.ContainsFunc(replies, interrupted) {
			return replies, err
		}
	}
	return nil, unix.EINTR
}

// A routeKey is what the kernel tells routes apart by.
type routeKey struct {
	table  uint32
	dst    netip.Prefix
	metric uint32
}

// A route is an entry of one of the kernel's tables, with one next hop.
type route struct {
	routeKey
	kind     uint8      // RTN_UNICAST, RTN_THROW and so on
	via, src netip.Addr // either may be zero
	ifindex  int
}

func (r route) compare(o route) int {
	return cmp.Or(r.dst.Addr().Compare(o.dst.Addr()), r.dst.Bits()-o.dst.Bits(), cmp.Compare(r.table, o.table), cmp.Compare(r.metric, o.metric),
		cmp.Compare(r.kind, o.kind), r.via.Compare(o.via), r.src.Compare(o.src), r.ifindex-o.ifindex)
}

func (r route) request() request {
	var q request
	q.header[atFamily], q.header[atDstLen] = byte(familyOf(r.dst)), byte(r.dst.Bits())
	q.header[atProtocol], q.header[atType] = Protocol, r.kind
	q.bytes(unix.RTA_DST, r.dst.Addr().AsSlice())
	q.bytes(unix.RTA_PREFSRC, r.src.AsSlice())
	q.number(unix.RTA_TABLE, r.table)
	q.number(unix.RTA_PRIORITY, r.metric)
	q.number(unix.RTA_OIF, uint32(r.ifindex))
	if r.via.Is6() && r.dst.Addr().Is4() {
		q.bytes(unix.RTA_VIA, append(binary.NativeEndian.AppendUint16(nil, unix.AF_INET6), r.via.AsSlice()...))
	} else {
		q.bytes(unix.RTA_GATEWAY, r.via.AsSlice())
	}
	return q
}

// addRoute takes netlink.Excl, netlink.Append or netlink.Replace, for what to do if the route's key is taken.
func (f *fib) addRoute(r route, ifTaken netlink.HeaderFlags) error {
	q := r.request()
	if r.via.IsValid() {
		binary.NativeEndian.PutUint32(q.header[atFlags:], unix.RTNH_F_ONLINK)
	}
	return f.change(unix.RTM_NEWROUTE, netlink.Create|ifTaken, q)
}

// deleteRoute matches the tag and the next hop, so it spares another owner's route of the same key.
func (f *fib) deleteRoute(r route) error {
	q := r.request()
	q.header[atScope] = unix.RT_SCOPE_NOWHERE // matches any scope
	return f.change(unix.RTM_DELROUTE, 0, q)
}

// inForce reports whether a lookup of a route's destination ends at that route, and at no other next hop.
func (f *fib) inForce(r route) bool {
	var q request
	q.header[atFamily], q.header[atDstLen] = byte(familyOf(r.dst)), byte(r.dst.Addr().BitLen())
	flags := uint32(unix.RTM_F_FIB_MATCH)
	if r.dst.Addr().Is4() {
		flags |= unix.RTM_F_LOOKUP_TABLE // IPv6 names the table unasked
	}
	binary.NativeEndian.PutUint32(q.header[atFlags:], flags)
	q.bytes(unix.RTA_DST, r.dst.Addr().AsSlice())
	replies, err := f.execute(unix.RTM_GETROUTE, 0, q)
	return err == nil && len(replies) == 1 && slices.Equal(appendRoutes(nil, replies[0].Data), []route{r})
}

// A routeFilter selects routes. A field that is zero matches all.
type routeFilter struct {
	table          uint32
	protocol, kind uint8
}

func (f *fib) routes(filter routeFilter, in ...family) (routes []route, err error) {
	for _, of := range in {
		var q request
		q.header[atFamily], q.header[atProtocol], q.header[atType] = byte(of), filter.protocol, filter.kind
		q.number(unix.RTA_TABLE, filter.table)
		replies, err := f.list(unix.RTM_GETROUTE, q)
		if err != nil && !errors.Is(err, unix.ENOENT) { // a table exists only once it has had a route
			return nil, fmt.Errorf("list %v routes: %w", of, err)
		}
		routes = slices.Grow(routes, len(replies))
		for _, m := range replies {
			// Asked for a family that it lacks, the kernel lists the others.
			if len(m.Data) > atFamily && family(m.Data[atFamily]) == of {
				routes = appendRoutes(routes, m.Data)
			}
		}
	}
	return routes, nil
}

// appendRoutes reads a route message, and appends a route for each next hop.
// It leaves out a route that holds only for some sources or types of service.
func appendRoutes(routes []route, message []byte) []route {
	r, ok := netlinkx.ParseRoute(message)
	if !ok || r.From.IsValid() || r.TOS != 0 {
		return routes
	}
	for _, hop := range r.Hops {
		if r.Kind != unix.RTN_UNICAST {
			hop.Index = 0 // IPv6 names the loopback interface
		}
		routes = append(routes, route{routeKey{r.Table, r.Dst, r.Metric}, r.Kind, hop.Via.Unmap(), r.Source.Unmap(), hop.Index})
	}
	return routes
}
