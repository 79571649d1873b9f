package aodv

import (
	"net/netip"
	"slices"
)

// The policies are where the papers depart from RFC 3561. The discovery holds the [searchPolicy].
type policies struct {
	admission        admissionPolicy
	repair           repairPolicy
	reoptimisers     reoptimisers
	marker           marker
	newBreakDetector func(*neighbour) breakDetector
}

func (n *Node) choosePolicies() {
	n.discovery.policy = newSearchPolicy(n.env, n.costs, n.floods)
	n.policies = policies{admission: newAdmissionPolicy(n.env), repair: newRepairPolicy(&n.cfg), marker: newMarker(n.env)}
	detector := breakDetectors()[n.cfg.breakDetector()]
	n.newBreakDetector = func(nb *neighbour) breakDetector { return detector(link{n.costs.channel, nb}) }
	for _, nb := range n.neighbours.known {
		nb.breaks = n.newBreakDetector(nb)
	}
	if n.cfg.WatchInterval > 0 {
		n.reoptimisers = append(n.reoptimisers, watcher{n.env, n.costs, n.out, n.discovery})
	}
	if n.cfg.CongTestInterval > 0 {
		n.reoptimisers = append(n.reoptimisers, congTest{n.env, n.neighbours, n.costs, n.out, n.floods, n.discovery})
	}
	n.reoptimisers = append(n.reoptimisers, rechecker{n.env, n.costs, n.floods, n.discovery})
}

// A reoptimiser decides when a route that works is looked at again.
type reoptimiser interface {
	// chosen is told of a route that a metric has found for this node. shorter is a path with fewer hops
	// if the reply named one, and wasShorter says that the route before had fewer.
	chosen(r *route, shorter []netip.Addr, wasShorter bool)
	// used is told of a packet on a route, which is this node's own or relayed.
	used(r *route, source bool)
	// worsened is told that there may now be a better route.
	worsened(r *route)
	// forget stops its timers for a route.
	forget(r *route)
}

// reoptimisers tells each in turn.
type reoptimisers []reoptimiser

func (all reoptimisers) chosen(r *route, shorter []netip.Addr, wasShorter bool) {
	for _, o := range all {
		o.chosen(r, shorter, wasShorter)
	}
}

func (all reoptimisers) used(r *route, source bool) {
	for _, o := range all {
		o.used(r, source)
	}
}

func (all reoptimisers) worsened(r *route) {
	for _, o := range all {
		o.worsened(r)
	}
}

func (all reoptimisers) forget(r *route) {
	for _, o := range all {
		o.forget(r)
	}
}

// Reconfigure changes the node's settings, and keeps its routes. A new metric applies
// from each route's next search. After an error nothing has changed.
func (n *Node) Reconfigure(now Time, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	n.tick(now)
	if cfg.RequestRateLimit != n.cfg.RequestRateLimit {
		n.discovery.limit = newLimiter(cfg.RequestRateLimit)
	}
	if cfg.ErrorRateLimit != n.cfg.ErrorRateLimit {
		n.out.errorLimit = newLimiter(cfg.ErrorRateLimit)
	}
	hadETX, before := n.cfg.ETX, n.reoptimisers
	n.cfg, n.metrics = cfg, newMetrics(&cfg)
	n.routes.limit, n.floods.limit = cfg.MaxRoutes, cfg.mostFloods()
	n.choosePolicies()
	for _, o := range before {
		if !slices.Contains(n.reoptimisers, o) {
			for _, r := range n.routes.valid() {
				o.forget(r)
			}
		}
	}
	if cfg.ETX != hadETX {
		n.greeter.reset()
		n.Greet(now)
	}
	n.hellos.start()
	return nil
}
