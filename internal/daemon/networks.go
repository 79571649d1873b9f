package daemon

import (
	"net/netip"
	"slices"

	"mcrd/pkg/aodv"
)

// ranges are where the node looks for addresses. Under a default prefix alone, its own subnets are
// named as well: being longer, they keep a gateway's route from taking the mesh's addresses.
func (p addressPlan) ranges() []netip.Prefix {
	ranges := slices.Clone(p.prefixes)
	for _, own := range p.own {
		named := slices.ContainsFunc(ranges, func(r netip.Prefix) bool { return r.Bits() > 0 && r.Contains(own.Addr()) })
		if !named && !own.IsSingleIP() {
			ranges = append(ranges, own.Masked())
		}
	}
	return ranges
}

// trapRanges returns those whose packets come to the daemon when they have no route. It leaves
// out what the node announces, which its own kernel knows the way to.
func (d *daemon) trapRanges() []netip.Prefix {
	all := slices.Clone(d.cfg.Prefixes)
	for _, r := range d.routers {
		all = append(all, r.plan.ranges()...)
	}
	slices.SortFunc(all, netip.Prefix.Compare)
	return slices.DeleteFunc(slices.Compact(all), func(p netip.Prefix) bool { return slices.Contains(d.cfg.Announced, p) })
}

// followNetworks brings the trap and the nodes in line with the configuration and the addresses.
func (d *daemon) followNetworks() {
	d.kernelFailed("cannot change the mesh prefixes", d.table.SetPrefixes(d.trapRanges()))
	d.limitHolding()
	for _, r := range d.routers {
		r.applyNetworks()
	}
}

func (r *router) applyNetworks() {
	if r.node != nil {
		r.node.SetNetworks(r.d.now(), aodv.Networks{Ranges: r.plan.ranges(), Announced: r.d.cfg.Announced, Refused: r.d.cfg.Refused})
	}
}
