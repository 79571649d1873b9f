package aodv

import (
	"maps"
	"net/netip"
	"slices"
	"time"
)

// site is what a host has for being a [SiteHost].
type site struct {
	plain    bool // it is none, like a released daemon
	sessions bool
	gateway  netip.Addr // as stored before a boot
	transit  map[netip.Prefix]Hop
	traps    []netip.Prefix
}

func (h *host) SetTransit(sources netip.Prefix, via Hop) {
	h.transit[sources] = via
	h.refuseLoop(sources.Addr(), outside(1))
}

func (h *host) DeleteTransit(sources netip.Prefix) {
	if _, ok := h.transit[sources]; !ok {
		h.mesh.t.Fatalf("%s deleted a route from %v that it never set", h.name, sources)
	}
	delete(h.transit, sources)
}

func (h *host) SetTraps(traps []netip.Prefix) { h.traps = traps }

func (h *host) Sessions(time.Duration) bool { return h.sessions }

func (h *host) Knock(Hop) {}

func (h *host) transitFrom(src netip.Addr) netip.Prefix {
	return longest(slices.Collect(maps.Keys(h.transit)), src)
}

func (h *host) lookupTransit(src netip.Addr) (Hop, bool) {
	via := h.transit[h.transitFrom(src)]
	return via, via.Addr.IsValid()
}

// trapsTransit reports whether a gateway keeps a packet from its own way out.
func (h *host) trapsTransit(p *packet) bool {
	return p.hops > 0 && h.transitFrom(p.src).Bits() > 0 && h.node.nets.isGateway(p.dst)
}

// disowns reports whether a node has lost a network's or a source's route, and falls back on a wider or a shared one. That may
// lead back for as long as its error takes, which the first packet brings.
func (h *host) disowns(src, dst netip.Addr) bool {
	if h.node == nil {
		return false
	}
	n := h.node
	lost := n.routes.networkOf(src, dst, false)
	return n.routes.justLost(lost) && !lost.isDefault() || lost != nil && lost == n.routes.defaults.shared() && n.routes.justLost(n.routes.entries[boundKey(src)])
}

// makePlain restarts nodes on hosts that cannot route by source.
func (m *mesh) makePlain(names ...string) {
	for _, name := range names {
		m.at(name).plain = true
		m.at(name).boot(0, false)
	}
}

// change edits a node's networks.
func (h *host) change(edit func(*Networks)) {
	if edit(&h.nets); h.node != nil {
		h.node.SetNetworks(h.mesh.now, h.nets)
	}
}

func (h *host) setAnnounced(networks ...string) {
	h.change(func(n *Networks) { n.Announced = prefixes(networks...) })
}

// exit sends a packet, and returns the node at which it leaves the mesh within five seconds.
func (h *host) exit(dst netip.Addr) string {
	f := h.send(dst, 1, 0)
	for end := h.mesh.now + 5*time.Second; len(f.exits) == 0; h.mesh.run(100 * ms) {
		if h.mesh.now > end {
			return "nowhere"
		}
	}
	return f.exits[0]
}

func (m *mesh) wantExit(from string, dst netip.Addr, want string) {
	m.t.Helper()
	if got := m.at(from).exit(dst); got != want {
		m.t.Fatalf("at %v a packet from %s to %v left at %s, want %s\n%s", m.now, from, dst, got, want, m.trace())
	}
}

// wantExits checks the nodes at which a flow has left the mesh, in their order, and its longest gap.
func (m *mesh) wantExits(f *flow, gap time.Duration, want ...string) {
	m.t.Helper()
	if !slices.Equal(f.exits, want) || f.longestGap() > gap || f.arrived[len(f.arrived)-1] != f.sent-1 {
		m.t.Fatalf("the flow left at %v with a gap of %v, up to packet %d of %d; want %v and at most %v\n%s",
			f.exits, f.longestGap(), f.arrived[len(f.arrived)-1]+1, f.sent, want, gap, m.trace())
	}
}
