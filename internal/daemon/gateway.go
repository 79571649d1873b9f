package daemon

import (
	"math"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/session"
	"mcrd/pkg/aodv"
	"mcrd/pkg/nfhook"
)

var _ aodv.SiteHost = (*router)(nil)

// SetTransit implements [aodv.SiteHost].
func (r *router) SetTransit(sources netip.Prefix, via aodv.Hop) {
	r.d.log.Debug("transit route set", "sources", sources, "via", via.Addr)
	r.transit[sources] = struct{}{}
	index := 0
	if via.Addr.IsValid() {
		r.resolve(via)
		index = r.d.links[via.Interface].Index
	}
	r.d.kernelFailed("cannot set a source's default route", r.d.table.ReplaceTransit(sources, via.Addr, index))
}

// DeleteTransit implements [aodv.SiteHost].
func (r *router) DeleteTransit(sources netip.Prefix) {
	r.d.log.Debug("transit route deleted", "sources", sources)
	delete(r.transit, sources)
	r.d.kernelFailed("cannot delete a source's default route", r.d.table.DeleteTransit(sources))
}

// Sessions implements [aodv.SiteHost].
func (r *router) Sessions(idle time.Duration) bool {
	forwarded := time.Duration(math.MaxInt64)
	if r.lanWentOut > 0 {
		forwarded = r.d.now() - r.lanWentOut
	}
	own, ranges := r.plan.addrs(), r.plan.ranges()
	open, err := session.Open(session.Route{
		Default: r.family.everywhere(), Idle: idle, Forwarded: forwarded,
		Outside: func(a netip.Addr) bool { return !inNetwork(ranges, a) && !inNetwork(r.d.cfg.Announced, a) },
		Serves:  func(a netip.Addr) bool { return slices.Contains(own, a) || inNetwork(r.d.cfg.Announced, a) },
	})
	r.d.kernelFailed("cannot tell whether sessions are open, so the gateway stays", err)
	return open
}

// inNetwork is within, less the default prefix.
func inNetwork(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Bits() > 0 && p.Contains(addr) })
}

// noteLAN remembers when a LAN last sent a packet out. Without connection tracking that is all that is known of its sessions.
func (r *router) noteLAN(at aodv.Time, f nfhook.Flow) {
	if inNetwork(r.d.cfg.Announced, f.Source) && !inNetwork(r.plan.ranges(), f.Destination) {
		r.lanWentOut = max(r.lanWentOut, at)
	}
}

// storedGateway returns the gateway of the last run. It is only a hint, so a file that cannot be read gives none.
func (r *router) storedGateway() netip.Addr {
	const longest = 64
	path := r.statePath("gateway")
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > longest {
		return netip.Addr{}
	}
	text, _ := os.ReadFile(path)
	addr, _ := netip.ParseAddr(strings.TrimSpace(string(text)))
	return addr
}

// followGateway logs and stores a change of gateway.
func (r *router) followGateway() {
	g, ok := r.node.Gateway()
	if !ok || g.Addr == r.gateway {
		return
	}
	r.gateway = g.Addr
	r.d.log.Info("gateway", "address", g.Addr, "hops", g.Hops, "why", g.Reason)
	text, _ := g.Addr.MarshalText() // it never fails
	if err := os.WriteFile(r.statePath("gateway"), append(text, '\n'), 0o600); err != nil && r.store.Err() == nil {
		r.d.log.Warn("a restart may change the gateway", "why", err)
	}
}

func (r *router) statePath(name string) string {
	return filepath.Join(r.d.cfg.StateDir, name+"-"+strings.ToLower(string(r.family)))
}

func (r *router) describeGateway() (control.Gateway, bool) {
	g, ok := r.node.Gateway()
	described := control.Gateway{
		Network: r.family.everywhere(), InUse: g.InUse, Hops: g.Hops, Cost: g.Cost, Preference: int(g.Preference), Why: g.Reason,
	}
	if g.Addr.IsValid() {
		described.Address = &g.Addr
	}
	return described, ok
}
