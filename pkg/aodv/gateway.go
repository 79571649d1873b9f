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

// isGateway reports whether this node answers for an address as part of the default route.
func (n *Node) isGateway(dst netip.Addr) bool {
	return longest(n.nets.Announced, dst).Bits() == 0 && n.behind(dst)
}

// ends reports whether a request has found what it seeks. One for a binding goes on past
// every gateway but the one that it names.
func (n *Node) ends(m *message) bool {
	return n.speaksFor(m.dst) && (!m.binding.present() || !n.isGateway(m.dst) || m.binding.gateway == n.self())
}

// answerForNetwork makes a reply offer the network that holds the address sought, or as
// much of it as the source will take. A plain AODV source gets the one address.
//
// Nodes that hear one request for a shared route issue the same number, one past the request's,
// so that the nearest wins by the usual order of routes.
func (n *Node) answerForNetwork(f *flood, reply *message) {
	announced := longest(n.nets.Announced, f.dst)
	key, known := f.dst, f.dstSeq
	switch p, _ := f.dst.Prefix(max(announced.Bits(), f.scope.Bits())); {
	case f.binding.present() && announced.Bits() == 0:
		key, known = boundKey(f.orig), f.binding.seq.atLeast(n.nets.issued[announced]).atLeast(n.boundSeq(f.orig))
		reply.scope, reply.binding = announced, n.ownBinding(f.binding.sources)
	case f.scope.IsValid() && !p.IsSingleIP() && n.announces(middle(p)) && longest(n.nets.Ranges, middle(p)).Bits() <= p.Bits():
		// A network whose middle is in the mesh would be routed under a node's address.
		key, reply.scope, reply.origin = middle(p), p, origin{n.self(), p.Bits()}
	}
	reply.dstSeq = n.nets.issued[announced].atLeast(known.next())
	n.nets.issued[announced] = reply.dstSeq
	reply.networks = n.holesIn(reply.scope)

	n.forgetServed(key)
	n.nets.served = append(n.nets.served[max(len(n.nets.served)+1-mostServed, 0):], served{key, announced, reply.binding.sources})
	n.terminate(key, reply)
}

func (n *Node) ownBinding(sources []netip.Prefix) binding {
	return binding{gateway: n.self(), preference: n.nets.Preference, sources: sources}
}

// terminate makes this node the end of the routes that a reply lays. Its own entry becomes one that has
// just broken at the reply's number, so that it can never take such a route back from a neighbour.
func (n *Node) terminate(key netip.Addr, reply *message) {
	r := n.entry(key)
	if r == nil {
		return
	}
	if r.valid() {
		n.invalidate(r)
	}
	if r.bound != nil {
		n.unbind(r)
	} else if reply.binding.present() {
		n.syncDefaults()
	}
	r.seq, r.expires = r.seq.atLeast(reply.dstSeq.next()), n.now
	if n.noteNetwork(reply.scope); reply.scope.Bits() > 0 {
		r.network = reply.scope // see [Node.disown]
	}
}

// delivered notes a packet that has left the mesh for a network behind this node.
func (n *Node) delivered(dst netip.Addr) {
	if r := n.networkOf(netip.Addr{}, dst, false); r != nil && !r.valid() {
		r.expires = n.now // neighbours still route by it
	}
	n.survey()
}

// served is a destination under which others route to a network that this node announces.
type served struct {
	key       netip.Addr
	announced netip.Prefix
	sources   []netip.Prefix // of a binding
}

func (n *Node) forgetServed(key netip.Addr) {
	n.nets.served = slices.DeleteFunc(n.nets.served, func(s served) bool { return s.key == key })
}

// endsHere reports whether a binding to this gateway has sources within a prefix.
func (n *Node) endsHere(p netip.Prefix) bool {
	return slices.ContainsFunc(n.nets.served, func(s served) bool {
		return slices.ContainsFunc(s.sources, func(source netip.Prefix) bool { return holds(p, source) })
	})
}

// withdrawAnswers tells the neighbours to drop their routes to the announced networks that match.
func (n *Node) withdrawAnswers(match func(served) bool) {
	report := errorReport{to: precursors{several: true}}
	n.nets.served = slices.DeleteFunc(n.nets.served, func(s served) bool {
		if !match(s) {
			return false
		}
		report.lost = append(report.lost, lostRoute{dst: s.key})
		if r := n.routes.entries[s.key]; r != nil && !r.valid() {
			r.expires = n.now // it is lost from now on; see [Node.disown]
		}
		return true
	})
	n.sendError(&report)
}

// sendOffer answers a request for a binding that goes on past this node. A gateway offers itself.
// A node that the request names, and that is no gateway any more, says so by an offer with no lifetime.
func (n *Node) sendOffer(f *flood, m *message, from *neighbour) {
	reply := message{kind: kindReply, purpose: forOffer, dst: m.dst, orig: m.orig, metric: m.metric, binding: n.ownBinding(nil)}
	switch {
	case f.offers == offersPerRequest:
		return
	case n.isGateway(m.dst):
		reply.lifetime = n.cfg.myRouteTimeout()
		n.survey()
	case m.binding.gateway != n.self() || slices.Contains(n.nets.Announced, n.everywhere()):
		return
	}
	f.offers++
	n.layAhead(&reply, m.trail)
	n.sendReply(&reply, nil, from)
}

// onOffer takes an offer, or passes it on. It makes no route: only the gateway that is chosen does.
func (n *Node) onOffer(m *message, from *neighbour) {
	arrived := n.owns(m.orig)
	m.hops, m.cost = m.hops+1, n.extend(m.metric, m.cost, from, arrived)
	switch {
	case !m.binding.present():
	case arrived && m.lifetime == 0:
		n.withdrawn(m.binding.gateway)
	case arrived:
		n.offered(offer{m.binding.gateway, m.binding.preference, m.hops, m.toll, m.cost}, m.dst)
	case m.hops < n.cfg.NetDiameter:
		if m.metric != 0 {
			m.trail = append(m.trail, n.self())
		}
		if to := n.nextTowardsOriginator(m); to != nil {
			n.sendReply(m, nil, to)
		}
	}
}
