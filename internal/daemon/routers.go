package daemon

import (
	"maps"
	"net/netip"
	"slices"

	"mcrd/internal/addrplan"
	"mcrd/pkg/aodv"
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
