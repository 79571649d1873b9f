package uplink

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

const (
	rtaNexthopID     = 30 // RTA_NH_ID
	sizeofNhmsg      = 8
	sizeofNexthopGrp = 8
	clockTick        = 10 * time.Millisecond // 1/USER_HZ

	unusableHop = unix.RTNH_F_DEAD | unix.RTNH_F_LINKDOWN
)

// A route is a default route of the host.
type route struct {
	network       netip.Prefix
	table, metric uint32
	from          netip.Prefix  // the sources that an IPv6 route is for, if not all
	source        netip.Addr    // the preferred one, if any
	lifetime      time.Duration // zero if it has none, and negative once it is over
	object        uint32        // the ID of its nexthop object, if any
	hops          []hop
}

type hop struct {
	index int
	via   netip.Addr // zero on a point-to-point link
}

// compare puts first the route that the host itself is likelier to use.
func (r route) compare(other route) int {
	aside := func(r route) int {
		if r.table == unix.RT_TABLE_MAIN {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(aside(r), aside(other)), cmp.Compare(r.metric, other.metric))
}

func dump(conn *netlink.Conn, kind netlink.HeaderType, headerLength int) ([]netlink.Message, error) {
	return conn.Execute(netlink.Message{
		Header: netlink.Header{Type: kind, Flags: netlink.Request | netlink.Dump},
		Data:   make([]byte, headerLength),
	})
}

// defaultRoutes returns those of every table, but for mcrd's own. It reads the messages itself,
// since the netlink library knows neither lifetimes nor nexthop objects.
func defaultRoutes(conn *netlink.Conn) ([]route, error) {
	messages, err := dump(conn, unix.RTM_GETROUTE, unix.SizeofRtMsg)
	if err != nil {
		return nil, err
	}
	var routes []route
	var objects nexthops
	for _, m := range messages {
		r, ok := parseRoute(m.Data)
		if !ok {
			continue
		}
		// With nexthop_compat_mode off, a route names its object and no more.
		if r.object != 0 && len(r.hops) == 0 {
			if objects == nil {
				if objects, err = readNexthops(conn); err != nil {
					return nil, err
				}
			}
			r.hops = objects.resolve(r.object)
		}
		routes = append(routes, r)
	}
	return routes, nil
}

// parseRoute reads a struct rtmsg and its attributes, if they are those of a default route that counts.
func parseRoute(b []byte) (r route, ok bool) {
	var header unix.RtMsg
	if _, err := binary.Decode(b, binary.NativeEndian, &header); err != nil || header.Dst_len != 0 || header.Tos != 0 ||
		header.Type != unix.RTN_UNICAST || header.Protocol == kernelroute.Protocol {
		return r, false
	}
	switch header.Family {
	case unix.AF_INET:
		r.network = netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	case unix.AF_INET6:
		r.network = netip.PrefixFrom(netip.IPv6Unspecified(), 0)
	default:
		return r, false
	}
	var only hop
	eachAttribute(b[unix.SizeofRtMsg:], func(a *netlink.AttributeDecoder) {
		switch a.Type() {
		case unix.RTA_TABLE:
			r.table = a.Uint32()
		case unix.RTA_PRIORITY:
			r.metric = a.Uint32()
		case unix.RTA_SRC:
			r.from = netip.PrefixFrom(toAddr(a.Bytes()), int(header.Src_len))
		case unix.RTA_PREFSRC:
			r.source = toAddr(a.Bytes())
		case unix.RTA_CACHEINFO:
			var info struct{ _, _, Expires int32 } // the start of struct rta_cacheinfo
			if _, err := binary.Decode(a.Bytes(), binary.NativeEndian, &info); err == nil {
				r.lifetime = time.Duration(info.Expires) * clockTick
			}
		case rtaNexthopID:
			r.object = a.Uint32()
		case unix.RTA_MULTIPATH:
			r.hops = parseMultipath(a.Bytes())
		default:
			only.take(a)
		}
	})
	if only.index != 0 && header.Flags&unusableHop == 0 {
		r.hops = append(r.hops, only)
	}
	return r, true
}

// take reads an attribute of a route if it describes the next hop.
func (h *hop) take(a *netlink.AttributeDecoder) {
	switch a.Type() {
	case unix.RTA_OIF:
		h.index = int(a.Uint32())
	case unix.RTA_GATEWAY:
		h.via = toAddr(a.Bytes())
	case unix.RTA_VIA: // a router of the other family, after that family's number
		if via := a.Bytes(); len(via) > 2 {
			h.via = toAddr(via[2:])
		}
	}
}

// parseMultipath returns the usable ones of a list of struct rtnexthop.
func parseMultipath(b []byte) (hops []hop) {
	for {
		var header unix.RtNexthop
		if _, err := binary.Decode(b, binary.NativeEndian, &header); err != nil || header.Len < unix.SizeofRtNexthop || int(header.Len) > len(b) {
			return hops
		}
		h := hop{index: int(header.Ifindex)}
		eachAttribute(b[unix.SizeofRtNexthop:header.Len], h.take)
		if header.Flags&unusableHop == 0 {
			hops = append(hops, h)
		}
		b = b[header.Len:]
	}
}

// nexthops holds the kernel's nexthop objects by ID.
type nexthops map[uint32]nexthop

// A nexthop is one hop, or a group of such objects.
type nexthop struct {
	hop
	members []uint32
}

func readNexthops(conn *netlink.Conn) (nexthops, error) {
	messages, err := dump(conn, unix.RTM_GETNEXTHOP, sizeofNhmsg)
	objects := nexthops{}
	for _, m := range messages {
		var id uint32
		var n nexthop
		eachAttribute(m.Data[min(sizeofNhmsg, len(m.Data)):], func(a *netlink.AttributeDecoder) {
			switch a.Type() {
			case unix.NHA_ID:
				id = a.Uint32()
			case unix.NHA_OIF:
				n.index = int(a.Uint32())
			case unix.NHA_GATEWAY:
				n.via = toAddr(a.Bytes())
			case unix.NHA_GROUP:
				for b := a.Bytes(); len(b) >= sizeofNexthopGrp; b = b[sizeofNexthopGrp:] {
					n.members = append(n.members, binary.NativeEndian.Uint32(b))
				}
			}
		})
		objects[id] = n
	}
	return objects, err
}

func (objects nexthops) resolve(id uint32) (hops []hop) {
	for _, member := range append([]uint32{id}, objects[id].members...) {
		if h := objects[member].hop; h.index != 0 {
			hops = append(hops, h)
		}
	}
	return hops
}

// eachAttribute stops at a malformed one, which the kernel does not send.
func eachAttribute(b []byte, visit func(*netlink.AttributeDecoder)) {
	for a, err := netlink.NewAttributeDecoder(b); err == nil && a.Next(); {
		visit(a)
	}
}

func toAddr(b []byte) netip.Addr {
	addr, _ := netip.AddrFromSlice(b)
	return addr
}
