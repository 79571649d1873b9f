package aodv

import (
	"maps"
	"net/netip"
	"slices"
)

// dropRefused invalidates the routes to networks that the node no longer takes.
func (t *routeTable) dropRefused() *errorReport {
	var report errorReport
	for _, dst := range sortedAddrs(t.entries) {
		r := t.entries[dst]
		if !r.network.IsValid() || t.fits(r) {
			continue
		}
		if r.valid() {
			t.invalidate(r)
			report.add(r)
		}
		r.network = netip.Prefix{}
	}
	return &report
}

// fits reports whether the node would take a route to a network as things now stand.
func (t *routeTable) fits(r *route) bool {
	if r.inTransit() {
		return t.nets.admitTransit() == nil
	}
	return t.nets.admitNetwork(r.network) == nil && (r.bound == nil || slices.Equal(r.bound.sources, t.nets.ownSources()))
}

// networkOf returns the entry of the longest known network that the kernel would use for a
// packet, or nil. With valid set it passes over those that have no route. The zero source has no default route of its own.
func (t *routeTable) networkOf(src, a netip.Addr, valid bool) *route {
	if len(t.lengths) == 0 {
		return nil
	}
	shortest := max(t.nets.rangeOf(a).Bits(), longest(t.nets.Announced, a).Bits())
	for _, bits := range t.lengths {
		if bits < shortest {
			break
		}
		p, _ := a.Prefix(bits)
		r := t.entries[middle(p)]
		if bits == 0 {
			r = t.defaults.forSource(src)
		}
		if r != nil && r.network == p && (r.valid() || !valid) {
			return r
		}
	}
	return nil
}

// routeFor returns the valid route that a packet takes, or nil.
func (t *routeTable) routeFor(src, dst netip.Addr) *route {
	if r := t.active(dst); r != nil {
		return r
	}
	return t.networkOf(src, dst, true)
}

// towards is routeFor a packet of this node's own.
func (t *routeTable) towards(dst netip.Addr) *route { return t.routeFor(t.self(), dst) }

// knownSeq returns the highest number that this node has for an address or any shared network that holds it.
func (t *routeTable) knownSeq(a netip.Addr) (seq Seq) {
	if r := t.entries[a]; r != nil {
		seq = r.seq
	}
	for _, bits := range t.lengths {
		p, _ := a.Prefix(bits)
		if r := t.entries[middle(p)]; r != nil && bits >= longest(t.nets.Ranges, a).Bits() {
			seq = seq.atLeast(r.seq)
		}
	}
	return seq
}

func (t *routeTable) noteNetwork(p netip.Prefix) {
	if p.IsValid() && !slices.Contains(t.lengths, p.Bits()) {
		t.lengths = append(t.lengths, p.Bits())
		slices.SortFunc(t.lengths, func(a, b int) int { return b - a })
	}
}

// justLost reports whether neighbours may still route by an entry that is invalid here.
func (t *routeTable) justLost(r *route) bool { return r != nil && !r.valid() && !t.spent(r) }

// reported returns the valid route that an entry of a route error is about, or nil. A node that
// knows of no route names the packet's own address, and gives no number.
func (t *routeTable) reported(lost lostRoute) *route {
	r := t.active(lost.dst)
	if source, bound := boundSource(lost.dst); r == nil && lost.seq == 0 && bound {
		r = t.defaults.boundFor(source)
	} else if r == nil && lost.seq == 0 {
		r = t.networkOf(netip.Addr{}, lost.dst, true)
	}
	if !r.valid() {
		return nil
	}
	return r
}

// knownOrigin returns the node that has lately answered for an address's network.
func (t *routeTable) knownOrigin(dst netip.Addr) origin {
	r := t.networkOf(netip.Addr{}, dst, false)
	if r == nil || r.isDefault() || t.now > r.expires+anycastMemory {
		return origin{}
	}
	return r.origin
}

// syncHoles works out the holes in this node's networks and routes, the coming one's included, and has the host trap them.
func (t *routeTable) syncHoles(coming []netip.Prefix) {
	if t.site == nil {
		return
	}
	own := slices.Collect(maps.Keys(t.nets.ownHoles))
	traps := slices.Concat(own, coming)
	for _, r := range t.valid() {
		traps = append(traps, r.holes...)
	}
	slices.SortFunc(traps, netip.Prefix.Compare)
	traps = slices.DeleteFunc(slices.Compact(traps), func(p netip.Prefix) bool { return t.nets.admitNetwork(p) != nil })
	t.nets.holes = slices.Concat(own, traps)
	if !slices.Equal(traps, t.traps) {
		t.traps = traps
		t.site.SetTraps(slices.Clone(traps))
	}
}
