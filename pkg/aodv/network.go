package aodv

import (
	"fmt"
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
}

// A network is routed as one destination, under the address in its middle, which is that of no
// other network. So every rule for a node's route holds for it, loop freedom included: the
// order of routes does not care that several gateways issue the numbers.
type networks struct {
	Networks
	lengths []int                // of the networks that have entries, longest first
	issued  map[netip.Prefix]Seq // the last number for each announced network
	served  []netip.Addr         // the networks that answers have named
}

// mostServed bounds the networks that a gateway remembers to withdraw.
const mostServed = 256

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
	n.nets.Networks = Networks{keep(nets.Ranges), keep(nets.Announced), keep(nets.Refused)}
	var report errorReport
	for _, dst := range sortedAddrs(n.routes.entries) {
		if r := n.routes.entries[dst]; r.network.IsValid() && n.admitNetwork(r.network) != nil {
			if r.valid() {
				n.invalidate(r)
				report.add(r)
			}
			r.network = netip.Prefix{}
		}
	}
	n.sendError(&report)
	n.withdrawAnswers()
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

// behind reports whether an address is in a network that this node answers for.
func (n *Node) behind(a netip.Addr) bool {
	p := longest(n.nets.Announced, a)
	return p.IsValid() && p.Bits() >= longest(n.nets.Ranges, a).Bits()
}

// speaksFor reports whether an address is this node's, or behind it.
func (n *Node) speaksFor(a netip.Addr) bool { return n.owns(a) || n.behind(a) }

// admitNetwork says why this node takes no route to a network.
func (n *Node) admitNetwork(p netip.Prefix) error {
	holds := func(outer netip.Prefix) bool { return outer.Bits() <= p.Bits() && outer.Contains(p.Addr()) }
	switch {
	case !slices.ContainsFunc(n.nets.Ranges, holds):
		return fmt.Errorf("network %v is wider than any range in which this node looks", p)
	case slices.ContainsFunc(n.nets.Refused, holds):
		return fmt.Errorf("network %v is refused", p)
	case p.Contains(n.self()) && longest(n.nets.Ranges, n.self()).Bits() <= p.Bits():
		return fmt.Errorf("network %v would take the mesh's own addresses", p)
	case slices.Contains(n.nets.Announced, p):
		return fmt.Errorf("network %v is behind this node", p)
	}
	return nil
}

// networkOf returns the entry of the longest known network that the kernel would use for an
// address, or nil. With valid set it passes over those that have no route.
func (n *Node) networkOf(a netip.Addr, valid bool) *route {
	if len(n.nets.lengths) == 0 {
		return nil
	}
	shortest := longest(n.nets.Ranges, a).Bits()
	for _, bits := range n.nets.lengths {
		if bits < shortest {
			break
		}
		p, _ := a.Prefix(bits)
		if r := n.routes.entries[middle(p)]; r != nil && r.network == p && (r.valid() || !valid) {
			return r
		}
	}
	return nil
}

// towards returns the valid route that a packet for an address takes, or nil.
func (n *Node) towards(a netip.Addr) *route {
	if r := n.active(a); r != nil {
		return r
	}
	return n.networkOf(a, true)
}

// keyOf returns the destination under which an address is routed or searched for.
func (n *Node) keyOf(a netip.Addr) netip.Addr {
	r := n.towards(a)
	if r == nil && n.searches[a] == nil {
		r = n.networkOf(a, false)
	}
	if r == nil {
		return a
	}
	return r.dst
}

// knownSeq returns the highest number that this node has for an address or its network.
func (n *Node) knownSeq(a netip.Addr) (seq Seq) {
	for _, r := range [...]*route{n.routes.entries[a], n.networkOf(a, false)} {
		if r != nil {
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

// releaseNetwork ends every search for an address that a network's route now serves.
func (n *Node) releaseNetwork(r *route) {
	for _, dst := range sortedAddrs(n.searches) {
		if s := n.searches[dst]; s != nil && dst != r.dst && s.goal == toFind && n.towards(dst) == r {
			n.endSearch(s)
			for _, p := range s.held {
				n.forward(p, r)
			}
		}
	}
}

// turnToSearch is how long a search for an address beyond the mesh waits for one that has just
// begun in the same range, since one gateway's answer may serve both.
func (n *Node) turnToSearch(dst netip.Addr) Time {
	within := longest(n.nets.Ranges, dst)
	if !within.IsValid() || within == longest(n.nets.Ranges, n.self()) {
		return 0
	}
	if within == n.lead.within && n.now < n.lead.until {
		return n.lead.until - n.now
	}
	n.lead = leadSearch{within, n.now + n.cfg.ringTraversalTime(n.cfg.TTLThreshold)}
	return 0
}

// A leadSearch is the one that others in its range wait for.
type leadSearch struct {
	within netip.Prefix
	until  Time
}

// disown tells a neighbour that still sends along a lost network's route. A wider
// route here would otherwise carry those packets, perhaps back to it.
func (n *Node) disown(dst netip.Addr) {
	if r := n.networkOf(dst, false); r != nil && !r.valid() && n.now < r.expires+n.cfg.deletePeriod() {
		n.sendError(&errorReport{lost: []lostRoute{{r.dst, r.seq}}, to: precursors{several: true}})
	}
}
