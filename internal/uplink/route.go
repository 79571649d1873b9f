package uplink

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/pkg/kernelroute"
)

// likelier puts first the route that the host itself is likelier to use.
func likelier(a, b netlinkx.Route) int {
	aside := func(r netlinkx.Route) int {
		if r.Table == unix.RT_TABLE_MAIN {
			return 0
		}
		return 1
	}
	return cmp.Or(cmp.Compare(aside(a), aside(b)), cmp.Compare(a.Metric, b.Metric))
}

func dump(conn *netlink.Conn, kind netlink.HeaderType, headerLength int) ([]netlink.Message, error) {
	return conn.Execute(netlink.Message{
		Header: netlink.Header{Type: kind, Flags: netlink.Request | netlink.Dump},
		Data:   make([]byte, headerLength),
	})
}

// defaultRoutes returns those of every table but for mcrd's own, each with its usable hops.
func defaultRoutes(conn *netlink.Conn) (routes []netlinkx.Route, err error) {
	messages, err := dump(conn, unix.RTM_GETROUTE, unix.SizeofRtMsg)
	if err != nil {
		return nil, err
	}
	var objects nexthops
	for _, m := range messages {
		const dstLenAt = 1 // looked at first, since a routing daemon may have a million other routes
		if len(m.Data) <= dstLenAt || m.Data[dstLenAt] != 0 {
			continue
		}
		r, ok := netlinkx.ParseRoute(m.Data)
		if !ok || r.TOS != 0 || r.Kind != unix.RTN_UNICAST || r.Protocol == kernelroute.Protocol {
			continue
		}
		r.Hops = slices.DeleteFunc(r.Hops, func(h netlinkx.Hop) bool { return h.Index == 0 || h.Unusable })
		// With nexthop_compat_mode off, a route names its object and no more.
		if r.Object != 0 && len(r.Hops) == 0 {
			if objects == nil {
				if objects, err = readNexthops(conn); err != nil {
					return nil, err
				}
			}
			r.Hops = objects.resolve(r.Object)
		}
		routes = append(routes, r)
	}
	return routes, nil
}

// nexthops holds the attributes of the kernel's nexthop objects by ID. Each is one hop, or a group of objects.
type nexthops map[uint32]netlinkx.Attrs

func readNexthops(conn *netlink.Conn) (nexthops, error) {
	const sizeofNhmsg = 8
	messages, err := dump(conn, unix.RTM_GETNEXTHOP, sizeofNhmsg)
	objects := nexthops{}
	for _, m := range messages {
		a := netlinkx.Attrs(m.Data).Skip(sizeofNhmsg)
		objects[a.Get(unix.NHA_ID).Uint32()] = a
	}
	return objects, err
}

func (objects nexthops) resolve(id uint32) (hops []netlinkx.Hop) {
	const sizeofNexthopGrp = 8
	ids := []uint32{id}
	for group := objects[id].Get(unix.NHA_GROUP); len(group) >= sizeofNexthopGrp; group = group[sizeofNexthopGrp:] {
		ids = append(ids, binary.NativeEndian.Uint32(group))
	}
	for _, id := range ids {
		if a := objects[id]; a.Get(unix.NHA_OIF) != nil {
			hops = append(hops, netlinkx.Hop{Index: int(a.Get(unix.NHA_OIF).Uint32()), Via: a.Get(unix.NHA_GATEWAY).Addr()})
		}
	}
	return hops
}
