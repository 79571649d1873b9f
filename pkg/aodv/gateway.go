package aodv

import (
	"net/netip"
	"slices"
)

const (
	// mostServed bounds the routes that a gateway remembers to withdraw.
	mostServed = 512
	// offersPerRequest is one for a request's first copy, and some for better ones.
	offersPerRequest = 3
)

// A gateway answers for the networks that its node announces.
type gateway struct {
	*env
	nets      *networks
	routes    *routeTable
	out       *sender
	announcer *announcer
	issued    map[netip.Prefix]Seq // the last number for each announced network
}

func newGateway(e *env, nets *networks, routes *routeTable, out *sender, floods *flooder) *gateway {
	a := &announcer{env: e, nets: nets, routes: routes, out: out, floods: floods}
	a.timer.fire = a.send
	return &gateway{env: e, nets: nets, routes: routes, out: out, announcer: a, issued: map[netip.Prefix]Seq{}}
}

// answer makes a reply offer the network that holds the address sought, or as
// much of it as the source will take. A plain AODV source gets the one address.
//
// Nodes that hear one request for a shared route issue the same number, one past the request's,
// so that the nearest wins by the usual order of routes.
func (g *gateway) answer(f *flood, reply *message) {
	announced := longest(g.nets.Announced, f.dst)
	key, known := f.dst, f.dstSeq
	switch p, _ := f.dst.Prefix(max(announced.Bits(), f.scope.Bits())); {
	case f.binding.present() && announced.Bits() == 0:
		key, known = boundKey(f.orig), f.binding.seq.atLeast(g.issued[announced]).atLeast(g.routes.defaults.boundSeq(f.orig))
		reply.scope, reply.binding = announced, g.ownBinding(f.binding.sources)
	case f.scope.IsValid() && !p.IsSingleIP() && g.nets.announces(middle(p)) && longest(g.nets.Ranges, middle(p)).Bits() <= p.Bits():
		// A network whose middle is in the mesh would be routed under a node's address.
		key, reply.scope, reply.origin = middle(p), p, origin{g.self(), p.Bits()}
	}
	reply.dstSeq = g.issued[announced].atLeast(known.next())
	g.issued[announced] = reply.dstSeq
	reply.networks = g.nets.holesIn(reply.scope)

	g.nets.forgetServed(key)
	g.nets.served = append(g.nets.served[max(len(g.nets.served)+1-mostServed, 0):], served{key, announced, reply.binding.sources})
	g.terminate(key, reply)
}

func (g *gateway) ownBinding(sources []netip.Prefix) binding {
	return binding{gateway: g.self(), preference: g.nets.Preference, sources: sources}
}

// terminate makes this node the end of the routes that a reply lays. Its own entry becomes one that has
// just broken at the reply's number, so that it can never take such a route back from a neighbour.
func (g *gateway) terminate(key netip.Addr, reply *message) {
	r := g.routes.entry(key)
	if r == nil {
		return
	}
	if r.valid() {
		g.routes.invalidate(r)
	}
	if r.bound != nil {
		g.routes.defaults.unbind(r)
	} else if reply.binding.present() {
		g.routes.defaults.sync()
	}
	r.seq, r.expires = r.seq.atLeast(reply.dstSeq.next()), g.now
	if g.routes.noteNetwork(reply.scope); reply.scope.Bits() > 0 {
		r.network = reply.scope // see [Node.reportStale]
	}
}

// delivered notes a packet that has left the mesh for a network behind this node.
func (g *gateway) delivered(dst netip.Addr) {
	if r := g.routes.networkOf(netip.Addr{}, dst, false); r != nil && !r.valid() {
		r.expires = g.now // neighbours still route by it
	}
	g.announcer.reannounce()
}

// served is a destination under which others route to a network that this node announces.
type served struct {
	key       netip.Addr
	announced netip.Prefix
	sources   []netip.Prefix // of a binding
}

// sendOffer answers a request for a binding that goes on past this node. A gateway offers itself.
// A node that the request names, and that is no gateway any more, says so by an offer with no lifetime.
func (g *gateway) sendOffer(f *flood, m *message, from *neighbour) {
	reply := message{kind: kindReply, purpose: forOffer, dst: m.dst, orig: m.orig, metric: m.metric, binding: g.ownBinding(nil)}
	switch {
	case f.offers == offersPerRequest:
		return
	case g.nets.isGateway(m.dst):
		reply.lifetime = g.cfg.myRouteTimeout()
		g.announcer.reannounce()
	case m.binding.gateway != g.self() || slices.Contains(g.nets.Announced, g.nets.everywhere()):
		return
	}
	f.offers++
	reply.retrace(m.path, &g.metrics)
	g.out.reply(&reply, nil, from)
}

// onOffer takes an offer, or passes it on. It makes no route: only the gateway that is chosen does.
func (n *Node) onOffer(m *message, from *neighbour) {
	arrived := n.owns(m.orig)
	m.hops, m.cost = m.hops+1, n.costs.extend(m.metric, m.cost, from, arrived)
	switch {
	case !m.binding.present():
	case arrived && m.lifetime == 0:
		n.selection.withdrawn(m.binding.gateway)
	case arrived:
		n.selection.offered(offer{m.binding.gateway, m.binding.preference, m.hops, m.penalty, m.cost}, m.dst)
	case m.hops < n.cfg.NetDiameter:
		if m.metric != 0 {
			m.path = append(m.path, n.self())
		}
		if to := n.nextTowardsOriginator(m); to != nil {
			n.out.reply(m, nil, to)
		}
	}
}

// serveInPassing does what a request that goes on asks of a node with networks.
func (g *gateway) serveInPassing(f *flood, m *message, from *neighbour, ttl int, first, better bool) {
	switch {
	case m.binding.present() && better:
		g.sendOffer(f, m, from)
	case m.purpose == forAnnouncement && first:
		g.announcer.onAnnouncement(m, from)
	}
	if first {
		g.announcer.checkHole(m, ttl)
	}
}
