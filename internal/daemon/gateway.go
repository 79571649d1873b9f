package daemon

import (
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/daemon/session"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nfhook"
)

var _ aodv.SiteHost = (*router)(nil)

// SetTransit implements [aodv.SiteHost].
func (r *router) SetTransit(sources netip.Prefix, via aodv.Hop) {
	r.d.log.Debug("transit route set", "sources", sources, "via", via.Addr)
	_, known := r.transit[sources]
	r.transit[sources] = struct{}{}
	index := 0
	if via.Addr.IsValid() {
		r.resolve(via)
		index = r.d.links[via.Interface].Index
	}
	r.d.kernelFailed("cannot set a source's default route", r.d.table.ReplaceTransit(sources, via.Addr, index))
	if !known && sources.Bits() > 0 && (len(r.d.cfg.Uplinks) > 0 || r.isGateway()) { // they may have left the mesh here
		r.retrack(func(f session.Flow) bool { return f.Translated && sources.Contains(f.Source) })
	}
}

// DeleteTransit implements [aodv.SiteHost].
func (r *router) DeleteTransit(sources netip.Prefix) {
	r.d.log.Debug("transit route deleted", "sources", sources)
	delete(r.transit, sources)
	r.d.kernelFailed("cannot delete a source's default route", r.d.table.DeleteTransit(sources))
	if r.isGateway() {
		r.retrackExits(sources)
	}
}

func (r *router) isGateway() bool {
	return slices.Contains(r.d.announced(), r.family.Everywhere())
}

// retrack has connection tracking start afresh on some of the flows that lead beyond the mesh.
func (r *router) retrack(matches func(session.Flow) bool) {
	r.d.kernelFailed("cannot renew the NAT of flows that have changed their way", session.Forget(r.family.Everywhere(), func(f session.Flow) bool {
		return r.outside(f.Destination) && matches(f)
	}))
}

// retrackExits is for the flows from some sources that went on into the mesh, and now leave it here.
func (r *router) retrackExits(sources netip.Prefix) {
	relayed := slices.Collect(maps.Keys(r.transit))
	r.retrack(func(f session.Flow) bool {
		return !f.Translated && sources.Contains(f.Source) && !inNetwork(relayed, f.Source) && (sources.Bits() > 0 || !r.outside(f.Source))
	})
}

// outside reports whether an address is beyond the mesh and this node's LANs.
func (r *router) outside(a netip.Addr) bool {
	return a.IsGlobalUnicast() && !inNetwork(r.plan.Ranges(), a) && !inNetwork(r.d.cfg.Announced, a)
}

// Sessions implements [aodv.SiteHost].
func (r *router) Sessions(idle time.Duration) bool {
	forwarded := time.Duration(math.MaxInt64)
	if r.lanWentOut > 0 {
		forwarded = r.d.now() - r.lanWentOut
	}
	own := r.plan.Addrs()
	open, err := session.Open(session.Route{
		Default: r.family.Everywhere(), Idle: idle, Forwarded: forwarded,
		Outside: r.outside,
		Serves:  func(a netip.Addr) bool { return slices.Contains(own, a) || inNetwork(r.d.cfg.Announced, a) },
	})
	r.d.kernelFailed("cannot tell whether sessions are open, so the gateway stays", err)
	return open
}

// inNetwork reports whether any but the default prefix holds addr.
func inNetwork(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Bits() > 0 && p.Contains(addr) })
}

// noteLAN remembers when a LAN last sent a packet out. Without connection tracking that is all that is known of its sessions.
func (r *router) noteLAN(at aodv.Time, f nfhook.Flow) {
	if at > r.lanWentOut && inNetwork(r.d.cfg.Announced, f.Source) && r.outside(f.Destination) {
		r.lanWentOut = at
	}
}

func (r *router) describeGateway() (control.Gateway, bool) {
	g, ok := r.node.Gateway()
	described := control.Gateway{
		Network: r.family.Everywhere(), InUse: g.InUse, Hops: g.Hops, Cost: g.Cost, Preference: int(g.Preference), Why: g.Reason,
	}
	if g.Addr.IsValid() {
		described.Address = &g.Addr
	}
	return described, ok
}
