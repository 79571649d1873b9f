package aodv

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"
)

// Networks says which prefixes, beside single nodes, a node deals in. Those of the other
// address family are ignored.
type Networks struct {
	// Ranges are where the node looks for addresses. It takes a route to a network that lies within one.
	Ranges []netip.Prefix
	// Announced are the networks that it answers for, less any longer range within them.
	Announced []netip.Prefix
	// Refused are networks that it takes no route to, or to any part of.
	Refused []netip.Prefix
	// RefuseDefault refuses the default route, and no other.
	RefuseDefault bool
	// Preference is how many hops further a source will go for this node's default route than for one with none.
	Preference uint8
}

// A network is routed as one destination, under the address in its middle, which is that of no
// other network. So every rule for a node's route holds for it, loop freedom included: the
// order of routes does not care that several gateways issue the numbers.
type networks struct {
	*env
	Networks
	served   []served             // the latest last
	ownHoles map[netip.Prefix]int // in the announced ones, with the announcements that each has left unanswered
	holes    []netip.Prefix       // those, and the ones in the networks that the node has routes to
}

// SetNetworks replaces the node's networks, and withdraws the routes and answers that no longer fit.
func (n *Node) SetNetworks(now Time, nets Networks) {
	n.tick(now)
	news := n.nets.replace(nets)
	n.out.routeError(n.routes.dropRefused())
	n.gateway.announcer.follow(news)
}

// replace reports whether there is anything new to announce.
func (ns *networks) replace(with Networks) (news bool) {
	keep := func(all []netip.Prefix) (own []netip.Prefix) {
		for _, p := range all {
			if p.IsValid() && p.Addr().Is4() == ns.self().Is4() {
				own = append(own, p.Masked())
			}
		}
		return own
	}
	with.Ranges, with.Announced, with.Refused = keep(with.Ranges), keep(with.Announced), keep(with.Refused)
	news = !slices.Equal(with.Announced, ns.Announced) || with.Preference != ns.Preference
	ns.Networks = with
	return news
}

// middle is the address under which a network is routed.
func middle(p netip.Prefix) netip.Addr {
	if p.IsSingleIP() {
		return p.Addr()
	}
	b := p.Addr().AsSlice()
	b[p.Bits()/8] |= 0x80 >> (p.Bits() % 8)
	a, _ := netip.AddrFromSlice(b)
	return a
}

// longest returns the longest of the prefixes that holds an address, or the zero Prefix, whose length is -1.
func longest(prefixes []netip.Prefix, a netip.Addr) (found netip.Prefix) {
	for _, p := range prefixes {
		if p.Bits() > found.Bits() && p.Contains(a) {
			found = p
		}
	}
	return found
}

func holds(outer, p netip.Prefix) bool { return outer.Bits() <= p.Bits() && outer.Contains(p.Addr()) }

// rangeOf returns the longest range or hole that holds an address.
func (ns *networks) rangeOf(a netip.Addr) netip.Prefix {
	within := longest(ns.Ranges, a)
	if hole := longest(ns.holes, a); hole.Bits() > within.Bits() {
		return hole
	}
	return within
}

// announces reports whether an address is in a network that this node announces, or in a hole of one.
func (ns *networks) announces(a netip.Addr) bool { return longest(ns.Announced, a).IsValid() }

// behind reports whether an address is in a network that this node answers for.
func (ns *networks) behind(a netip.Addr) bool {
	p := longest(ns.Announced, a)
	return p.IsValid() && p.Bits() >= ns.rangeOf(a).Bits()
}

// speaksFor reports whether an address is this node's, or behind it.
func (ns *networks) speaksFor(a netip.Addr) bool { return ns.owns(a) || ns.behind(a) }

// admitNetwork says why this node takes no route to a network.
func (ns *networks) admitNetwork(p netip.Prefix) error {
	around := func(outer netip.Prefix) bool { return holds(outer, p) }
	switch {
	case !slices.ContainsFunc(ns.Ranges, around):
		return fmt.Errorf("network %v is wider than any range in which this node looks", p)
	case slices.ContainsFunc(ns.Refused, around), ns.RefuseDefault && p.Bits() == 0:
		return fmt.Errorf("network %v is refused", p)
	case p.Contains(ns.self()) && longest(ns.Ranges, ns.self()).Bits() <= p.Bits():
		return fmt.Errorf("network %v would take the mesh's own addresses", p)
	case slices.Contains(ns.Announced, p):
		return fmt.Errorf("network %v is behind this node", p)
	}
	return nil
}

// admitTransit says why this node relays no source's default route. A gateway may lie on the way to another.
func (ns *networks) admitTransit() error {
	switch {
	case ns.site == nil:
		return errors.New("this node cannot route by source")
	case slices.Contains(ns.Announced, ns.everywhere()):
		return nil
	}
	return ns.admitNetwork(ns.everywhere())
}

func (ns *networks) everywhere() netip.Prefix { return netip.PrefixFrom(ns.self(), 0).Masked() }

// ownSources lists the addresses from which this node's packets come, beside its first.
func (ns *networks) ownSources() (sources []netip.Prefix) {
	for _, a := range ns.addrs[1:] {
		sources = append(sources, single(a))
	}
	return append(sources, ns.Announced...)
}

// hides reports whether a route to a network would take the packets for a longer prefix.
func (ns *networks) hides(network, p netip.Prefix) bool {
	between := func(r netip.Prefix) bool { return r.Bits() > network.Bits() && holds(r, p) }
	return network.Bits() < p.Bits() && holds(network, p) && !slices.ContainsFunc(ns.Ranges, between)
}

// hidden returns those of the longer prefixes that one of the networks hides.
func (ns *networks) hidden(longer, networks []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(longer), func(p netip.Prefix) bool {
		return !slices.ContainsFunc(networks, func(network netip.Prefix) bool { return ns.hides(network, p) })
	})
}

// holesIn lists the holes in a network that this node offers.
func (ns *networks) holesIn(network netip.Prefix) []netip.Prefix {
	holes := slices.SortedFunc(maps.Keys(ns.ownHoles), netip.Prefix.Compare)
	return slices.DeleteFunc(holes, func(p netip.Prefix) bool { return !holds(network, p) })
}

// isGateway reports whether this node answers for an address as part of the default route.
func (ns *networks) isGateway(dst netip.Addr) bool {
	return longest(ns.Announced, dst).Bits() == 0 && ns.behind(dst)
}

// ends reports whether a request has found what it seeks. One for a binding goes on past
// every gateway but the one that it names.
func (ns *networks) ends(m *message) bool {
	return ns.speaksFor(m.dst) && (!m.binding.present() || !ns.isGateway(m.dst) || m.binding.gateway == ns.self())
}

func (ns *networks) forgetServed(key netip.Addr) {
	ns.served = slices.DeleteFunc(ns.served, func(s served) bool { return s.key == key })
}

// endsHere reports whether a binding to this gateway has sources within a prefix.
func (ns *networks) endsHere(p netip.Prefix) bool {
	return slices.ContainsFunc(ns.served, func(s served) bool {
		return slices.ContainsFunc(s.sources, func(source netip.Prefix) bool { return holds(p, source) })
	})
}

// admitScope says why this node takes no route to the network that a reply offers.
// A node that cannot route by source passes a request on without its binding.
func (ns *networks) admitScope(m *message) error {
	switch bound := m.binding.present(); {
	case m.kind == kindRequest:
		if ns.site == nil || m.scope.Bits() != 0 {
			m.binding = binding{}
		}
	case bound && m.purpose != forOffer && m.scope.Bits() != 0:
		return errors.New("only a default route can be bound to a source")
	case bound:
		return ns.admitTransit()
	case m.scope.IsValid() && !ns.behind(m.dst):
		return ns.admitNetwork(m.scope)
	}
	return nil
}

// anycastMemory is how long after a network's last use requests still ask for the node that answered for it.
const anycastMemory = 15 * time.Minute

// An origin is a node that answers for a network, as a reply names it and later requests ask for it.
// Several may announce one network, each behind its own NAT. Only the default route is bound to its
// sources, so for any other the nodes keep to one announcer as far as a shared route allows.
type origin struct {
	node netip.Addr // zero if none is named
	bits int        // the network's length
}

// yields reports whether this node leaves a request to another that announces the same network.
// It answers once the source has come to search the whole mesh for want of a route.
func (ns *networks) yields(m *message, ttl int) bool {
	o := m.origin
	return o.node.IsValid() && !ns.owns(o.node) && !ns.owns(m.dst) && o.bits == max(longest(ns.Announced, m.dst).Bits(), m.scope.Bits()) &&
		(m.purpose != forSearch || !ns.cfg.seeksEverywhere(m, ttl))
}
