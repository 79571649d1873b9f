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
	source  netip.Addr
	transit bool // the source is another node
	grace   timer
}

// defaults is a node's default routes, and what its host has been told of them.
type defaults struct {
	*env
	nets    *networks
	entries map[netip.Addr]*route // the routing table's

	sharing bool     // the node's own packets follow the shared route
	bound   []*route // the valid ones and those in their grace, in the order of their sources
	ownHop  Hop      // the zero Hop if there is none
	transit map[netip.Prefix]Hop
}

func single(a netip.Addr) netip.Prefix { return netip.PrefixFrom(a, a.BitLen()) }

func (r *route) isDefault() bool { return r != nil && r.network.Bits() == 0 }

// inTransit reports whether a route is another node's default route.
func (r *route) inTransit() bool { return r != nil && r.bound != nil && r.bound.transit }

// shared returns the entry for the sources that cannot bind, or nil.
func (d *defaults) shared() *route {
	if r := d.entries[middle(d.nets.everywhere())]; r.isDefault() {
		return r
	}
	return nil
}

// own returns the entry that this node's own packets follow, or nil.
func (d *defaults) own() *route {
	if d.site == nil || d.sharing {
		return d.shared()
	}
	if r := d.entries[boundKey(d.self())]; r.isDefault() {
		return r
	}
	return nil
}

// forSource returns the entry that the packets from an address follow, or nil.
func (d *defaults) forSource(src netip.Addr) *route {
	if r := d.boundFor(src); r != nil {
		return r
	}
	if d.nets.speaksFor(src) {
		return d.own()
	}
	return d.shared()
}

// boundFor returns the entry whose sources match an address best, or nil. Every node picks
// alike, so a packet that matches two sources' entries changes over at most once, and cannot loop.
func (d *defaults) boundFor(src netip.Addr) (found *route) {
	bits := -1
	for _, r := range d.bound {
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
func (d *defaults) boundSeq(source netip.Addr) Seq {
	if r := d.entries[boundKey(source)]; r != nil {
		return r.seq
	}
	return 0
}

// bind makes an entry the default route of a source.
func (d *defaults) bind(r *route, b *binding) {
	if r.bound == nil {
		r.bound = &boundRoute{grace: timer{fire: func() { d.unbind(r) }}}
		r.bound.source, _ = boundSource(r.dst)
		r.bound.transit = r.bound.source != d.self()
	}
	r.bound.binding = b.clone()
	d.nets.forgetServed(r.dst)
	d.timers.stop(&r.bound.grace)
	if i, found := slices.BinarySearchFunc(d.bound, r, func(a, b *route) int { return a.dst.Compare(b.dst) }); !found {
		d.bound = slices.Insert(d.bound, i, r)
	}
}

// unbind ends an invalid entry's claim on its source's packets.
func (d *defaults) unbind(r *route) {
	d.timers.stop(&r.bound.grace)
	d.bound = slices.DeleteFunc(d.bound, func(other *route) bool { return other == r })
	d.sync()
}

func (d *defaults) unbindAll() {
	for len(d.bound) > 0 {
		d.unbind(d.bound[0])
	}
}

// sync brings the host's default routes in line with the table.
func (d *defaults) sync() {
	own, transit := d.own().hop(), map[netip.Prefix]Hop{}
	for _, r := range slices.Backward(d.bound) {
		if r.inTransit() {
			transit[single(r.bound.source)] = r.hop()
			for _, p := range r.bound.sources {
				if !d.nets.endsHere(p) { // or two nodes of one LAN could send its packets to each other's gateways
					transit[p] = r.hop()
				}
			}
		}
	}
	if shared := d.shared(); shared.valid() {
		transit[shared.network] = shared.hop()
	}

	before := *d
	d.ownHop, d.transit = own, transit
	for _, from := range slices.SortedFunc(maps.Keys(transit), netip.Prefix.Compare) {
		if via, ok := before.transit[from]; !ok || via != transit[from] {
			d.site.SetTransit(from, transit[from])
		}
	}
	for _, from := range slices.SortedFunc(maps.Keys(before.transit), netip.Prefix.Compare) {
		if _, ok := transit[from]; !ok {
			d.site.DeleteTransit(from)
		}
	}
	switch {
	case own == before.ownHop:
	case own.Addr.IsValid():
		d.host.SetRoute(d.nets.everywhere(), own)
	default:
		d.host.DeleteRoute(d.nets.everywhere())
	}
}
