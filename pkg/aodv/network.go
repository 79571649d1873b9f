package aodv

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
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
	Networks
	lengths []int                // of the networks that have entries, longest first
	issued  map[netip.Prefix]Seq // the last number for each announced network
	served  []served             // the latest last
	lead    leadSearch

	announcer announcer
	holes     []netip.Prefix // in its own networks and in those that it has routes to
	traps     []netip.Prefix // those of them that it looks for
}

// SetNetworks replaces the node's networks, and withdraws the routes and answers that no longer fit.
func (n *Node) SetNetworks(now Time, nets Networks) {
	n.tick(now)
	keep := func(all []netip.Prefix) (own []netip.Prefix) {
		for _, p := range all {
			if p.IsValid() && p.Addr().Is4() == n.self().Is4() {
				own = append(own, p.Masked())
			}
		}
		return own
	}
	nets.Ranges, nets.Announced, nets.Refused = keep(nets.Ranges), keep(nets.Announced), keep(nets.Refused)
	news := !slices.Equal(nets.Announced, n.nets.Announced) || nets.Preference != n.nets.Preference
	n.nets.Networks = nets

	var report errorReport
	for _, dst := range sortedAddrs(n.routes.entries) {
		r := n.routes.entries[dst]
		if !r.network.IsValid() || n.fits(r) {
			continue
		}
		if r.valid() {
			n.invalidate(r)
			report.add(r)
		}
		r.network = netip.Prefix{}
	}
	n.sendError(&report)
	maps.DeleteFunc(n.nets.announcer.holes, func(hole netip.Prefix, _ int) bool {
		return slices.Contains(nets.Announced, hole) || len(n.hidden([]netip.Prefix{hole}, nets.Announced)) == 0
	})
	n.syncHoles(nil)
	n.withdrawAnswers(func(s served) bool { return !slices.Contains(nets.Announced, s.announced) })
	if news {
		n.announce(2, announcementEcho)
	}
}

// fits reports whether the node would take a route to a network as things now stand.
func (n *Node) fits(r *route) bool {
	if n.inTransit(r) {
		return n.admitTransit() == nil
	}
	return n.admitNetwork(r.network) == nil && (r.bound == nil || slices.Equal(r.bound.sources, n.ownSources()))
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
func (n *Node) rangeOf(a netip.Addr) netip.Prefix {
	within := longest(n.nets.Ranges, a)
	if hole := longest(n.nets.holes, a); hole.Bits() > within.Bits() {
		return hole
	}
	return within
}

// announces reports whether an address is in a network that this node announces, or in a hole of one.
func (n *Node) announces(a netip.Addr) bool { return longest(n.nets.Announced, a).IsValid() }

// behind reports whether an address is in a network that this node answers for.
func (n *Node) behind(a netip.Addr) bool {
	p := longest(n.nets.Announced, a)
	return p.IsValid() && p.Bits() >= n.rangeOf(a).Bits()
}

// speaksFor reports whether an address is this node's, or behind it.
func (n *Node) speaksFor(a netip.Addr) bool { return n.owns(a) || n.behind(a) }

// admitNetwork says why this node takes no route to a network.
func (n *Node) admitNetwork(p netip.Prefix) error {
	around := func(outer netip.Prefix) bool { return holds(outer, p) }
	switch {
	case !slices.ContainsFunc(n.nets.Ranges, around):
		return fmt.Errorf("network %v is wider than any range in which this node looks", p)
	case slices.ContainsFunc(n.nets.Refused, around), n.nets.RefuseDefault && p.Bits() == 0:
		return fmt.Errorf("network %v is refused", p)
	case p.Contains(n.self()) && longest(n.nets.Ranges, n.self()).Bits() <= p.Bits():
		return fmt.Errorf("network %v would take the mesh's own addresses", p)
	case slices.Contains(n.nets.Announced, p):
		return fmt.Errorf("network %v is behind this node", p)
	}
	return nil
}

// admitTransit says why this node relays no source's default route. A gateway may lie on the way to another.
func (n *Node) admitTransit() error {
	switch {
	case n.site == nil:
		return errors.New("this node cannot route by source")
	case slices.Contains(n.nets.Announced, n.everywhere()):
		return nil
	}
	return n.admitNetwork(n.everywhere())
}

// networkOf returns the entry of the longest known network that the kernel would use for a
// packet, or nil. With valid set it passes over those that have no route. The zero source has no default route of its own.
func (n *Node) networkOf(src, a netip.Addr, valid bool) *route {
	if len(n.nets.lengths) == 0 {
		return nil
	}
	shortest := max(n.rangeOf(a).Bits(), longest(n.nets.Announced, a).Bits())
	for _, bits := range n.nets.lengths {
		if bits < shortest {
			break
		}
		p, _ := a.Prefix(bits)
		r := n.routes.entries[middle(p)]
		if bits == 0 {
			r = n.defaultFor(src)
		}
		if r != nil && r.network == p && (r.valid() || !valid) {
			return r
		}
	}
	return nil
}

// routeFor returns the valid route that a packet takes, or nil.
func (n *Node) routeFor(src, dst netip.Addr) *route {
	if r := n.active(dst); r != nil {
		return r
	}
	return n.networkOf(src, dst, true)
}

// towards is routeFor a packet of this node's own.
func (n *Node) towards(dst netip.Addr) *route { return n.routeFor(n.self(), dst) }

// keyOf returns the destination under which a packet is routed or searched for.
func (n *Node) keyOf(src, dst netip.Addr) netip.Addr {
	r := n.routeFor(src, dst)
	if r == nil && n.searches[dst] == nil {
		r = n.networkOf(src, dst, false)
	}
	if r == nil {
		return dst
	}
	return r.dst
}

// knownSeq returns the highest number that this node has for an address or any shared network that holds it.
func (n *Node) knownSeq(a netip.Addr) (seq Seq) {
	if r := n.routes.entries[a]; r != nil {
		seq = r.seq
	}
	for _, bits := range n.nets.lengths {
		p, _ := a.Prefix(bits)
		if r := n.routes.entries[middle(p)]; r != nil && bits >= longest(n.nets.Ranges, a).Bits() {
			seq = seq.atLeast(r.seq)
		}
	}
	return seq
}

func (n *Node) noteNetwork(p netip.Prefix) {
	if p.IsValid() && !slices.Contains(n.nets.lengths, p.Bits()) {
		n.nets.lengths = append(n.nets.lengths, p.Bits())
		slices.SortFunc(n.nets.lengths, func(a, b int) int { return b - a })
	}
}

// releaseNetwork ends every search for an address that a route under another destination now serves.
func (n *Node) releaseNetwork(r *route) {
	for _, dst := range sortedAddrs(n.searches) {
		if s := n.searches[dst]; s != nil && dst != r.dst && s.goal == toFind && n.towards(s.sought) == r {
			n.endSearch(s)
			n.reroute(s.held)
		}
	}
}

// turnToSearch is how long a search for an address beyond the mesh waits for one that has just
// begun in the same range, since one gateway's answer may serve both.
func (n *Node) turnToSearch(s *search) Time {
	within, lead := n.rangeOf(s.sought), &n.nets.lead
	if !within.IsValid() || within == longest(n.nets.Ranges, n.self()) {
		return 0
	}
	if within == lead.within && n.now < lead.until && n.searches[lead.dst] != nil {
		return lead.until - n.now
	}
	*lead = leadSearch{s.dst, within, n.now + n.cfg.ringTraversalTime(n.cfg.TTLThreshold)}
	return 0
}

// A leadSearch is the one that others in its range wait for.
type leadSearch struct {
	dst    netip.Addr
	within netip.Prefix
	until  Time
}

// justLost reports whether neighbours may still route by an entry that is invalid here.
func (n *Node) justLost(r *route) bool { return r != nil && !r.valid() && !n.routeSpent(r) }

// disown tells a neighbour that still sends along a route which this node has lost. The wider or
// shared route r would otherwise carry those packets, perhaps back to it.
func (n *Node) disown(r *route, src, dst netip.Addr) {
	report := errorReport{to: precursors{several: true}}
	if old := n.networkOf(src, dst, false); n.justLost(old) {
		report.lost = append(report.lost, lostRoute{old.dst, old.seq})
	}
	if n.site != nil && r == n.sharedDefault() && (n.onProbation() || n.justLost(n.routes.entries[boundKey(src)])) && n.now >= r.calmUntil {
		r.calmUntil = n.now + transitGrace // a source that shares the route takes no notice, and must not use up the rate limit
		report.lost = append(report.lost, lostRoute{dst: boundKey(src)})
	}
	n.sendError(&report)
}
