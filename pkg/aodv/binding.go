package aodv

import (
	"maps"
	"net/netip"
	"slices"
)

// A binding ties a default route to one source and its gateway. A connection through NAT lasts only
// while its packets leave by one gateway, so sources that share a relay cannot share its default route.
// Each has an entry of its own at every node on its path, with its own sequence numbers.
type binding struct {
	// gateway is the one that a request asks for, or the unspecified address if it asks for offers.
	// It is the zero Addr where there is no binding.
	gateway    netip.Addr
	seq        Seq            // in a request: the highest known for the source's entry
	preference uint8          // the gateway's
	sources    []netip.Prefix // whose packets take the route, beside the source's first address
}

const (
	// mostSources keeps a request within IPv6's smallest MTU. A node that speaks for more shares the default route.
	mostSources = 48
	// transitGrace is how long a relay traps a source's packets after losing its route. They would otherwise
	// take the relay's own way out, or the shared route, and reach their connections from a wrong address.
	transitGrace = 2 * relayGrace
)

func (b *binding) present() bool { return b.gateway.IsValid() }

func (b *binding) clone() binding {
	c := *b
	c.sources = slices.Clone(b.sources)
	return c
}

// boundKey is the destination under which a source's default route is kept. No node's address has a zone.
func boundKey(source netip.Addr) netip.Addr {
	return netip.AddrFrom16(source.As16()).WithZone("default")
}

// boundSource undoes boundKey, and reports whether the key is one of its.
func boundSource(key netip.Addr) (netip.Addr, bool) {
	return key.WithZone("").Unmap(), key.Zone() != ""
}

// A boundRoute is what an entry under a boundKey has beside a route's usual state.
type boundRoute struct {
	binding
	source netip.Addr
	grace  timer
}

// defaults is a node's default routes, and what its host has been told of them.
type defaults struct {
	bound   []*route // the valid ones and those in their grace, in the order of their sources
	own     Hop      // the zero Hop if there is none
	transit map[netip.Prefix]Hop
}

func single(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

func (n *Node) everywhere() netip.Prefix { return netip.PrefixFrom(n.self(), 0).Masked() }

func (r *route) isDefault() bool { return r != nil && r.network.Bits() == 0 }

// inTransit reports whether a route is another node's default route.
func (n *Node) inTransit(r *route) bool {
	return r != nil && r.bound != nil && r.bound.source != n.self()
}

// sharedDefault returns the entry for the sources that cannot bind, or nil.
func (n *Node) sharedDefault() *route {
	if r := n.routes.entries[middle(n.everywhere())]; r.isDefault() {
		return r
	}
	return nil
}

// ownDefault returns the entry that this node's own packets follow, or nil.
func (n *Node) ownDefault() *route {
	if n.site == nil || n.selection.shared {
		return n.sharedDefault()
	}
	if r := n.routes.entries[boundKey(n.self())]; r.isDefault() {
		return r
	}
	return nil
}

// defaultFor returns the entry that the packets from an address follow, or nil.
func (n *Node) defaultFor(src netip.Addr) *route {
	if r := n.boundFor(src); r != nil {
		return r
	}
	if n.speaksFor(src) {
		return n.ownDefault()
	}
	return n.sharedDefault()
}

// boundFor returns the entry whose sources match an address best, or nil. Every node picks
// alike, so a packet that matches two sources' entries changes over at most once, and cannot loop.
func (n *Node) boundFor(src netip.Addr) (found *route) {
	bits := -1
	for _, r := range n.defaults.bound {
		if r.bound.source == src {
			return r
		}
		if p := longest(r.bound.sources, src); p.Bits() > bits {
			found, bits = r, p.Bits()
		}
	}
	return found
}

// boundSeq returns the number that this node has for a source's default route.
func (n *Node) boundSeq(source netip.Addr) Seq {
	if r := n.routes.entries[boundKey(source)]; r != nil {
		return r.seq
	}
	return 0
}

// ownSources lists the addresses from which this node's packets come, beside its first.
func (n *Node) ownSources() (sources []netip.Prefix) {
	for _, a := range n.addrs[1:] {
		sources = append(sources, single(a))
	}
	return append(sources, n.nets.Announced...)
}

// bind makes an entry the default route of a source.
func (n *Node) bind(r *route, b *binding) {
	if r.bound == nil {
		r.bound = &boundRoute{grace: timer{fire: func() { n.unbind(r) }}}
		r.bound.source, _ = boundSource(r.dst)
	}
	r.bound.binding = b.clone()
	n.forgetServed(r.dst)
	n.timers.stop(&r.bound.grace)
	if i, found := slices.BinarySearchFunc(n.defaults.bound, r, func(a, b *route) int { return a.dst.Compare(b.dst) }); !found {
		n.defaults.bound = slices.Insert(n.defaults.bound, i, r)
	}
}

// unbind ends an invalid entry's claim on its source's packets.
func (n *Node) unbind(r *route) {
	n.timers.stop(&r.bound.grace)
	n.defaults.bound = slices.DeleteFunc(n.defaults.bound, func(other *route) bool { return other == r })
	n.syncDefaults()
}

// syncDefaults brings the host's default routes in line with the table.
func (n *Node) syncDefaults() {
	own, transit := n.ownDefault().hop(), map[netip.Prefix]Hop{}
	for _, r := range slices.Backward(n.defaults.bound) {
		if n.inTransit(r) {
			transit[single(r.bound.source)] = r.hop()
			for _, p := range r.bound.sources {
				if !n.endsHere(p) { // or two nodes of one LAN could send its packets to each other's gateways
					transit[p] = r.hop()
				}
			}
		}
	}
	if shared := n.sharedDefault(); shared.valid() {
		transit[shared.network] = shared.hop()
	}

	before := n.defaults
	n.defaults.own, n.defaults.transit = own, transit
	for _, from := range slices.SortedFunc(maps.Keys(transit), netip.Prefix.Compare) {
		if via, ok := before.transit[from]; !ok || via != transit[from] {
			n.site.SetTransit(from, transit[from])
		}
	}
	for _, from := range slices.SortedFunc(maps.Keys(before.transit), netip.Prefix.Compare) {
		if _, ok := transit[from]; !ok {
			n.site.DeleteTransit(from)
		}
	}
	switch {
	case own == before.own:
	case own.Addr.IsValid():
		n.host.SetRoute(n.everywhere(), own)
	default:
		n.host.DeleteRoute(n.everywhere())
	}
}
