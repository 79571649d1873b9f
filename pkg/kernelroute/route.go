package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// The kernel replaces a route by destination and metric, whoever owns it. Metrics that nobody
// else uses keep an administrator's routes safe, and let those of metric 0 take precedence.
const (
	scaffoldMetric = 653
	meshMetric     = 654
	trapMetric     = 655
)

// A routeKey is what the kernel tells routes apart by.
type routeKey struct {
	dst    netip.Prefix
	metric int
}

// A route is an entry of the kernel's main table.
type route struct {
	routeKey
	via, src netip.Addr // either may be zero
	ifindex  int
}

func (t *Table) meshRoute(dst netip.Prefix, hop nextHop) route {
	r := route{routeKey{dst, meshMetric}, hop.addr, t.source(dst.Addr()), t.links[hop.link].Index}
	if r.via.Is6() && dst.IsSingleIP() && dst.Addr() == r.via {
		r.via = netip.Addr{} // an IPv6 neighbour cannot be its own gateway
	}
	return r
}

func (k routeKey) message() *netlink.Route {
	return &netlink.Route{Dst: toIPNet(k.dst), Priority: k.metric, Protocol: Protocol, Table: unix.RT_TABLE_MAIN}
}

func (r route) message() *netlink.Route {
	m := r.routeKey.message()
	m.LinkIndex, m.Src = r.ifindex, r.src.AsSlice()
	switch {
	case !r.via.IsValid():
		return m
	case r.via.Is6() && r.dst.Addr().Is4():
		m.Via = &netlink.Via{AddrFamily: unix.AF_INET6, Addr: r.via.AsSlice()}
	default:
		m.Gw = r.via.AsSlice()
	}
	m.Flags = int(netlink.FLAG_ONLINK)
	return m
}

func parseRoute(m *netlink.Route) route {
	r := route{routeKey{toPrefix(m.Dst), m.Priority}, toAddr(m.Gw), toAddr(m.Src), m.LinkIndex}
	if via, ok := m.Via.(*netlink.Via); ok {
		r.via = toAddr(via.Addr)
	}
	return r
}

func (t *Table) install(r route) error {
	err := t.kernel.RouteReplace(r.message())
	if errors.Is(err, unix.EINVAL) && r.via.Is6() && r.via.IsGlobalUnicast() {
		err = t.installOnScaffold(r)
	}
	if err != nil {
		return fmt.Errorf("install route to %v: %w", r.dst, err)
	}
	return nil
}

// installOnScaffold gets round IPv6's refusal of a next hop whose own route leads to another
// device, here the trap. The kernel checks only on insertion, so a passing route satisfies it.
func (t *Table) installOnScaffold(r route) error {
	scaffold := route{routeKey: routeKey{netip.PrefixFrom(r.via, r.via.BitLen()), scaffoldMetric}, ifindex: r.ifindex}
	if err := t.kernel.RouteReplace(scaffold.message()); err != nil {
		return err
	}
	return errors.Join(t.kernel.RouteReplace(r.message()), t.remove(scaffold.routeKey))
}

func (t *Table) remove(k routeKey) error {
	m := k.message()
	m.Scope = netlink.SCOPE_NOWHERE // matches any scope
	if err := t.kernel.RouteDel(m); err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("remove route to %v: %w", k.dst, err)
	}
	return nil
}

// spareRoutes is room for the trap's routes beside the mesh's.
const spareRoutes = 16

// readRoutes returns the routes of the main table that bear the tag, and the rest.
func (t *Table) readRoutes() (own, foreign []route, err error) {
	own, err = dump(func() ([]route, error) {
		// One at a time, since a netlink.Route is several times the size of a route.
		tagged := make([]route, 0, len(t.routes)+spareRoutes)
		foreign = nil
		err := t.kernel.RouteListFilteredIter(netlink.FAMILY_ALL, &netlink.Route{}, 0, func(listed netlink.Route) bool {
			switch r := parseRoute(&listed); {
			case !r.dst.IsValid():
			case listed.Protocol == Protocol:
				tagged = append(tagged, r)
			default:
				foreign = append(foreign, r)
			}
			return true
		})
		return tagged, err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("list routes: %w", err)
	}
	return own, foreign, nil
}

// syncRoutes adds before it removes, so that no destination is uncovered in between.
func (t *Table) syncRoutes() error {
	own, foreign, err := t.readRoutes()
	if err != nil {
		return err
	}
	trap := map[routeKey]route{}
	for _, dst := range t.trapPrefixes(foreign) {
		key := routeKey{dst, trapMetric}
		trap[key] = route{routeKey: key, via: TrapNextHop(dst.Addr()), src: t.source(dst.Addr()), ifindex: t.tun.index}
	}
	// The mesh's routes are many, so they are worked out as needed and not copied.
	wanted := func(key routeKey) (route, bool) {
		if hop, ok := t.routes[key.dst]; ok && key.metric == meshMetric {
			r := t.meshRoute(key.dst, hop)
			return r, r.ifindex != 0
		}
		r, ok := trap[key]
		return r, ok
	}
	stays := make(map[routeKey]bool, len(own))
	for _, r := range own {
		if want, ok := wanted(r.routeKey); ok && want == r {
			stays[r.routeKey] = true
		}
	}
	var errs []error
	ensure := func(key routeKey) {
		// If the link is gone, a route through the previous next hop must not linger.
		if r, ok := wanted(key); ok && !stays[key] {
			if err := t.install(r); !linkGone(err) {
				stays[key], errs = true, append(errs, err)
			}
		}
	}
	for key := range trap {
		ensure(key)
	}
	for dst := range t.routes {
		ensure(routeKey{dst, meshMetric})
	}
	for _, r := range own {
		if !stays[r.routeKey] {
			errs = append(errs, t.remove(r.routeKey))
		}
	}
	return errors.Join(errs...)
}

// trapPrefixes returns the destinations that must lead to the trap. A mesh interface's
// connected route would beat a mesh prefix and have the kernel ARP for distant nodes, so its
// two halves are trapped too. Being longer they win, and the connected route stays untouched.
func (t *Table) trapPrefixes(foreign []route) []netip.Prefix {
	traps := slices.Clone(t.prefixes)
	for _, r := range foreign {
		connected := !r.via.IsValid() && r.ifindex != 0 &&
			slices.ContainsFunc(t.links, func(l Interface) bool { return l.Index == r.ifindex })
		if connected && !r.dst.IsSingleIP() && !isLinkLocal6(r.dst) && t.covers(r.dst) {
			traps = append(traps, halves(r.dst)...)
		}
	}
	return traps
}

func isLinkLocal6(p netip.Prefix) bool { return p.Addr().Is6() && p.Addr().IsLinkLocalUnicast() }

// covers reports whether p lies wholly within a mesh prefix.
func (t *Table) covers(p netip.Prefix) bool {
	return slices.ContainsFunc(t.prefixes, func(mesh netip.Prefix) bool {
		return mesh.Bits() <= p.Bits() && mesh.Contains(p.Addr())
	})
}

func halves(p netip.Prefix) []netip.Prefix {
	upper := p.Addr().AsSlice()
	upper[p.Bits()/8] |= 0x80 >> (p.Bits() % 8)
	return []netip.Prefix{netip.PrefixFrom(p.Addr(), p.Bits()+1), netip.PrefixFrom(toAddr(upper), p.Bits()+1)}
}

func (t *Table) removeAll() error {
	own, _, err := t.readRoutes()
	errs := []error{err}
	for _, r := range own {
		errs = append(errs, t.remove(r.routeKey))
	}
	return errors.Join(errs...)
}
