package aodv

import "net/netip"

// assemble makes a node's parts, each from those before it. The few calls in the other
// direction go through the functions that are set at the end.
func assemble(e *env) *Node {
	n := &Node{env: e, nets: &networks{env: e, ownHoles: map[netip.Prefix]int{}}, neighbours: newNeighbourTable(e)}
	channel := &channel{env: e}
	n.routes = newRouteTable(e, n.nets, n.neighbours)
	n.out = newSender(e, channel)
	n.hellos = &hellos{env: e, neighbours: n.neighbours, out: n.out}
	n.greeter = newGreeter(e, n.neighbours, channel, n.out)
	n.costs = &pathCosts{env: e, routes: n.routes, neighbours: n.neighbours, channel: channel, hellos: n.hellos, penalties: map[int]penalty{}}
	n.floods = newFlooder(e, n.neighbours, channel, n.out)
	n.discovery = newDiscovery(e, n.nets, n.routes, n.neighbours, n.floods)
	n.prober = &prober{env: e, neighbours: n.neighbours, channel: channel, out: n.out, discovery: n.discovery}
	n.gateway = newGateway(e, n.nets, n.routes, n.out, n.floods)
	n.selection = newSelection(e, n.nets, n.routes, n.discovery)
	n.responder = &responder{env: e, nets: n.nets, routes: n.routes, out: n.out, floods: n.floods, gateway: n.gateway}
	n.tracer = &tracer{env: e, nets: n.nets, routes: n.routes, neighbours: n.neighbours, out: n.out}
	n.choosePolicies()

	n.neighbours.added = func(nb *neighbour) {
		n.out.attach(nb)
		n.prober.attach(nb)
		n.hellos.attach(nb)
		nb.breaks = n.newBreakDetector(nb)
	}
	n.routes.invalidated = func(r *route) {
		n.reoptimisers.forget(r)
		n.discovery.cancel(r.dst) // it was looking for a better route, and holds no packets
	}
	n.prober.broken, n.hellos.broken = n.breakLink, n.breakLink
	n.discovery.route, n.discovery.bindingFor = n.Route, n.selection.bindingFor
	return n
}
