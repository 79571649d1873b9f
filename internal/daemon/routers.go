package daemon

import (
	"iter"
	"net/netip"
	"slices"

	"mcrd/internal/addrplan"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/kernelroute"
)

// running yields the routers that have an address, and so a node.
func (d *daemon) running() iter.Seq[*router] {
	return func(yield func(*router) bool) {
		for _, r := range d.routers {
			if r.node != nil && !yield(r) {
				return
			}
		}
	}
}

// routerOf returns the router of an address's family. Where there is none it returns
// the first, which refuses the address as one outside the mesh.
func (d *daemon) routerOf(addr netip.Addr) *router {
	return d.routers[max(0, slices.IndexFunc(d.routers, func(r *router) bool { return r.family == addrplan.FamilyOf(addr) }))]
}

// openIPv6 adds the IPv6 router once it is wanted, so that an IPv4 mesh has no trace of one.
func (d *daemon) openIPv6(links []kernelroute.Interface) {
	if d.routers[len(d.routers)-1].family == addrplan.IPv6 || !addrplan.IPv6.Wanted(links, d.cfg.Prefixes) {
		return
	}
	conn, err := udplink.Listen6(kernelroute.OnLinkMark)
	if err != nil {
		d.lack(string(addrplan.IPv6), err.Error())
		return
	}
	d.regain(string(addrplan.IPv6))
	d.undo = append(d.undo, conn.Close)
	d.addRouter(conn, addrplan.IPv6)
}
