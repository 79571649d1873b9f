package daemon

import (
	"net/netip"
	"slices"

	"mcrd/internal/addrplan"
	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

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

// trapRanges returns those whose packets come to the daemon when they have no route.
func (d *daemon) trapRanges() []netip.Prefix {
	var plans addrplan.Plans
	more := d.cfg.Prefixes
	for _, r := range d.routers {
		plans, more = append(plans, r.plan), slices.Concat(more, r.traps)
	}
	return plans.Trapped(more, d.announced())
}

func (d *daemon) tableOptions() kernelroute.Options {
	return kernelroute.Options{Interfaces: d.cfg.Patterns(), Prefixes: d.trapRanges(), Policy: d.policy()}
}

// SetTraps implements [aodv.SiteHost].
func (r *router) SetTraps(traps []netip.Prefix) {
	r.traps = traps
	r.d.kernelFailed("cannot change the mesh prefixes", r.d.table.SetPrefixes(r.d.trapRanges()))
	r.d.limitHolding()
}

// followNetworks brings the kernel and the nodes in line with the configuration, the addresses and the uplinks.
func (d *daemon) followNetworks() {
	d.configureKernel()
	d.configureNodes()
}

func (d *daemon) configureKernel() {
	d.readUplinks()
	d.kernelFailed("cannot change the mesh's interfaces, prefixes or routing policy", d.table.Reconfigure(d.tableOptions()))
	d.limitHolding()
}

func (d *daemon) configureNodes() {
	for _, r := range d.routers {
		r.applyNetworks()
		was := r.wasGateway
		if r.wasGateway = r.isGateway(); r.wasGateway && !was {
			r.retrackExits(r.family.Everywhere())
		}
	}
}

func (r *router) applyNetworks() {
	if cfg := &r.d.cfg; r.node != nil {
		r.node.SetNetworks(r.d.now(), aodv.Networks{
			Ranges: r.plan.Ranges(), Announced: r.d.announced(), Preference: cfg.Preference,
			Refused: cfg.Refused, RefuseDefault: cfg.RefuseDefault,
		})
	}
}
