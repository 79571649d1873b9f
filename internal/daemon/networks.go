package daemon

import (
	"net/netip"
	"slices"

	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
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

// announced returns the networks that the node answers for just now: those configured, and the ways out that work.
func (d *daemon) announced() []netip.Prefix {
	all := slices.Clone(d.cfg.Announced)
	for _, s := range d.uplinks {
		if s.Up && !slices.Contains(all, s.Default) {
			all = append(all, s.Default)
		}
	}
	return all
}

// policy says where mcrd's routes go, and by which ways the mesh's traffic may leave.
func (d *daemon) policy() kernelroute.Policy {
	p := kernelroute.Policy{Table: d.cfg.RouteTable, Metric: d.cfg.RouteMetric, Announced: d.announced()}
	for _, s := range d.uplinks {
		if s.Up {
			p.Uplinks = append(p.Uplinks, kernelroute.Uplink{Default: s.Default, Via: s.Via, Index: s.Index})
		}
	}
	return p
}

// trapRanges returns those whose packets come to the daemon when they have no route. It leaves
// out what the node announces, which its own kernel knows the way to.
func (d *daemon) trapRanges() []netip.Prefix {
	all, announced := slices.Clone(d.cfg.Prefixes), d.announced()
	for _, r := range d.routers {
		all = slices.Concat(all, r.plan.ranges(), r.traps)
	}
	slices.SortFunc(all, netip.Prefix.Compare)
	return slices.DeleteFunc(slices.Compact(all), func(p netip.Prefix) bool { return slices.Contains(announced, p) })
}

// SetTraps implements [aodv.SiteHost].
func (r *router) SetTraps(traps []netip.Prefix) {
	r.traps = traps
	r.d.setTrap()
}

func (d *daemon) setTrap() {
	d.kernelFailed("cannot change the mesh prefixes", d.table.SetPrefixes(d.trapRanges()))
	d.limitHolding()
}

// followNetworks brings the kernel and the nodes in line with the configuration, the addresses and the uplinks.
func (d *daemon) followNetworks() {
	d.readUplinks()
	d.kernelFailed("cannot change the routing policy", d.table.SetPolicy(d.policy()))
	d.setTrap()
	for _, r := range d.routers {
		r.applyNetworks()
		was := r.wasGateway
		if r.wasGateway = r.isGateway(); r.wasGateway && !was {
			r.retrackExits(r.family.everywhere())
		}
	}
}

func (r *router) applyNetworks() {
	if cfg := &r.d.cfg; r.node != nil {
		r.node.SetNetworks(r.d.now(), aodv.Networks{
			Ranges: r.plan.ranges(), Announced: r.d.announced(), Preference: cfg.Preference,
			Refused: cfg.Refused, RefuseDefault: cfg.RefuseDefault,
		})
	}
}
