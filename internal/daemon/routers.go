package daemon

import (
	"maps"
	"net/netip"
	"slices"

	"mcrd/internal/addrplan"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

// routers holds a router for each family that the daemon serves, IPv4's first.
type routers []*router

func (all routers) each(do func(*router)) {
	for _, r := range all {
		do(r)
	}
}

// of returns the router of an address's family. Where there is none it returns
// the first, which refuses the address as one outside the mesh.
func (all routers) of(addr netip.Addr) *router {
	return all[max(0, slices.IndexFunc(all, func(r *router) bool { return r.family == addrplan.FamilyOf(addr) }))]
}

// routing reports whether there is any route.
func (all routers) routing() bool {
	return slices.ContainsFunc(all, (*router).routing)
}

func (all routers) deadline() (earliest aodv.Time, found bool) {
	for _, r := range all {
		if at, ok := r.deadline(); ok && (!found || at < earliest) {
			earliest, found = at, true
		}
	}
	return earliest, found
}

// markRate is one rate for all families, since they share the channel and the queue.
func (all routers) markRate(position int) (rate float64) {
	for _, r := range all {
		rate = max(rate, r.markRate(position))
	}
	return rate
}

func (all routers) urgencies() map[aodv.Hop]float64 {
	urgent := map[aodv.Hop]float64{}
	for _, r := range all {
		maps.Copy(urgent, r.urgencies())
	}
	return urgent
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
	d.conn6 = conn
	d.routers = append(d.routers, newRouter(d, conn, addrplan.IPv6))
}

// closeIPv6 has a fixed place among the undoings, because the router may open at any time
// and must still have its socket when it stops.
func (d *daemon) closeIPv6() error {
	if d.conn6 == nil {
		return nil
	}
	return d.conn6.Close()
}
