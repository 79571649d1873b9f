package kernelroute

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	throwMetric    = 1
	scaffoldMetric = 653
)

// hostProtocols tag the routes that say what the host is attached to. The Table reads no other
// owner's, since a routing daemon may have a million.
func hostProtocols() []uint8 {
	return []uint8{unix.RTPROT_KERNEL, unix.RTPROT_BOOT, unix.RTPROT_STATIC, unix.RTPROT_RA, unix.RTPROT_DHCP}
}

// readHostRoutes lists the host's own routes in the main table, in the families that are trapped.
func (t *Table) readHostRoutes() (host []route, err error) {
	for _, f := range families() {
		if !slices.ContainsFunc(t.prefixes, f.has) {
			continue
		}
		for _, protocol := range hostProtocols() {
			routes, err := t.fib.routes(routeFilter{table: unix.RT_TABLE_MAIN, protocol: protocol}, f)
			if err != nil {
				return nil, err
			}
			host = append(host, routes...)
		}
	}
	return host, nil
}

// wantedRoutes yields every route that the Table should have in the kernel. The mesh's are
// many, so they are worked out as needed and not copied.
func (t *Table) wantedRoutes(host []route) iter.Seq[route] {
	return func(yield func(route) bool) {
		for dst, hop := range t.routes {
			if r := t.meshRoute(dst, hop); r.ifindex != 0 && !yield(r) {
				return
			}
		}
		for _, r := range slices.Concat(t.trapRoutes(host), t.throwRoutes(host), t.transitRoutes(), t.onLinkRoutes()) {
			if !yield(r) {
				return
			}
		}
	}
}

func (t *Table) meshRoute(dst netip.Prefix, hop nextHop) route {
	r := route{t.policy.key(dst), unix.RTN_UNICAST, hop.addr, t.source(dst.Addr()), t.indexOf(hop.link)}
	if r.via.Is6() && dst.IsSingleIP() && dst.Addr() == r.via {
		r.via = netip.Addr{} // an IPv6 neighbour cannot be its own gateway
	}
	return r
}

// trapBehind returns the route that leads to the trap while there is none with the given key.
func (t *Table) trapBehind(key routeKey) route {
	key.metric++
	r := route{routeKey: key, kind: unix.RTN_UNICAST, src: t.source(key.dst.Addr()), ifindex: t.tun.index}
	if t.trapHasNextHop {
		r.via = TrapNextHop(key.dst.Addr())
	}
	return r
}

// trapRoutes covers the mesh prefixes. A mesh interface's connected route would beat a mesh
// prefix and have the kernel ARP for distant nodes, so its two halves are trapped too. Being
// longer they win, and the connected route stays untouched.
func (t *Table) trapRoutes(host []route) (traps []route) {
	prefixes := slices.Clone(t.prefixes)
	for _, r := range host {
		if t.isMeshSubnet(r) {
			prefixes = append(prefixes, halves(r.dst)...)
		}
	}
	for _, dst := range prefixes {
		traps = append(traps, t.trapBehind(t.policy.key(dst)))
	}
	return traps
}

// isMeshSubnet reports whether r is a mesh interface's connected route within the mesh. Beside
// a longer mesh prefix the default does not count: the host's way out may lie in another subnet there.
func (t *Table) isMeshSubnet(r route) bool {
	if _, onMesh := t.nameOf(r.ifindex); !onMesh || r.via.IsValid() || r.dst.Bits() == 0 || r.dst.IsSingleIP() || isLinkLocal6(r.dst) {
		return false
	}
	named := slices.DeleteFunc(slices.Clone(t.prefixes), func(p netip.Prefix) bool { return p.Bits() == 0 || !familyOf(r.dst).has(p) })
	return within(named, r.dst) || len(named) == 0 && within(t.prefixes, r.dst)
}

// throwRoutes keeps a table of the Table's own from hiding what would win in the main table.
// A lookup that meets one of them goes on to the next rule.
func (t *Table) throwRoutes(host []route) (throws []route) {
	table := t.policy.table()
	if table == unix.RT_TABLE_MAIN {
		return nil
	}
	throw := func(dst netip.Prefix, metric uint32) {
		if within(t.prefixes, dst) {
			throws = append(throws, route{routeKey: routeKey{table, dst, metric}, kind: unix.RTN_THROW})
		}
	}
	for _, r := range host {
		if !t.isMeshSubnet(r) {
			throw(r.dst, r.metric)
		}
	}
	for _, p := range t.policy.Announced {
		if p.Bits() > 0 {
			throw(p, throwMetric)
		}
	}
	return throws
}

func isLinkLocal6(p netip.Prefix) bool { return p.Addr().Is6() && p.Addr().IsLinkLocalUnicast() }

// contains reports whether inner lies wholly within outer.
func contains(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

func within(prefixes []netip.Prefix, p netip.Prefix) bool {
	return slices.ContainsFunc(prefixes, func(outer netip.Prefix) bool { return contains(outer, p) })
}

func halves(p netip.Prefix) []netip.Prefix {
	upper := p.Addr().AsSlice()
	upper[p.Bits()/8] |= 0x80 >> (p.Bits() % 8)
	return []netip.Prefix{netip.PrefixFrom(p.Addr(), p.Bits()+1), netip.PrefixFrom(toAddr(upper), p.Bits()+1)}
}

// install puts r in the place of old, which has the same key or is zero. It leaves the key to
// another owner who has it. NLM_F_REPLACE would take that owner's route, so unless old is seen
// to be the one in force, r goes in behind it, and it then makes way.
func (t *Table) install(r, old route) error {
	if old.dst.IsValid() && old != r {
		if t.fib.inForce(old) {
			return t.add(r, netlink.Replace)
		}
		err := t.add(r, netlink.Append)
		switch {
		case errors.Is(err, unix.EEXIST): // they differ in their source alone, which IPv6 does not tell apart
		case err != nil:
			return err
		case t.fib.deleteRoute(old) == nil:
			return nil
		default: // old was gone, so the key may be another's by now
			old = r
		}
		if err := t.remove(old); err != nil {
			return err
		}
	}
	ifTaken := netlink.Excl
	if r.isOnLink() {
		ifTaken = netlink.Append
	}
	if err := t.add(r, ifTaken); !errors.Is(err, unix.EEXIST) {
		return err
	}
	return nil
}

func (t *Table) add(r route, ifTaken netlink.HeaderFlags) error {
	err := t.fib.addRoute(r, ifTaken)
	if errors.Is(err, unix.EINVAL) && r.via.Is6() && r.via.IsGlobalUnicast() {
		err = t.addOnScaffold(r, ifTaken)
	}
	if err != nil {
		return fmt.Errorf("install route to %v: %w", r.dst, err)
	}
	return nil
}

// addOnScaffold gets round IPv6's refusal of a next hop whose own route in the main table leads to
// another device, here the trap. The kernel checks only on insertion, so a passing route satisfies it.
func (t *Table) addOnScaffold(r route, ifTaken netlink.HeaderFlags) error {
	key := routeKey{unix.RT_TABLE_MAIN, netip.PrefixFrom(r.via, r.via.BitLen()), scaffoldMetric}
	scaffold := route{routeKey: key, kind: unix.RTN_UNICAST, ifindex: r.ifindex}
	if err := t.fib.addRoute(scaffold, netlink.Append); err != nil {
		return err
	}
	return errors.Join(t.fib.addRoute(r, ifTaken), t.remove(scaffold))
}

func (t *Table) remove(r route) error {
	if err := t.fib.deleteRoute(r); err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("remove route to %v: %w", r.dst, err)
	}
	return nil
}

// addRoutes installs the wanted routes that the kernel lacks, and returns those of its routes
// that bear the tag and are left over.
func (t *Table) addRoutes(wanted iter.Seq[route]) (stale []route, err error) {
	own, err := t.fib.routes(routeFilter{protocol: Protocol}, families()...)
	if err != nil {
		return nil, err
	}
	missing, leftOver := diffRoutes(own, wanted)
	outdated := map[routeKey]route{}
	for r := range leftOver {
		if !r.isOnLink() {
			outdated[r.routeKey] = r
		}
	}
	var errs []error
	slices.SortStableFunc(missing, func(a, b route) int { return t.layer(a) - t.layer(b) })
	for _, r := range missing {
		// If the link is gone, a route through the previous next hop must not linger.
		old := outdated[r.routeKey]
		if err := t.install(r, old); !linkGone(err) {
			errs = append(errs, err)
			delete(leftOver, old)
			delete(outdated, r.routeKey)
		}
	}
	return slices.Collect(maps.Keys(leftOver)), errors.Join(errs...)
}

// diffRoutes returns the wanted routes that the kernel lacks, and those that it has besides.
// It sorts the kernel's list in place, since a set of them would be the daemon's largest allocation.
func diffRoutes(own []route, wanted iter.Seq[route]) (missing []route, leftOver map[route]bool) {
	slices.SortFunc(own, route.compare)
	own = slices.Compact(own)
	isWanted, isMissing := make([]bool, len(own)), map[route]bool{}
	for r := range wanted {
		if i, found := slices.BinarySearchFunc(own, r, route.compare); found {
			isWanted[i] = true
		} else if !isMissing[r] {
			missing, isMissing[r] = append(missing, r), true
		}
	}
	leftOver = map[route]bool{}
	for i, r := range own {
		if !isWanted[i] {
			leftOver[r] = true
		}
	}
	return missing, leftOver
}

func (t *Table) removeRoutes(stale []route) error {
	var errs []error
	slices.SortFunc(stale, func(a, b route) int { return t.layer(b) - t.layer(a) })
	for _, r := range stale {
		errs = append(errs, t.remove(r))
	}
	return errors.Join(errs...)
}

// layer orders the building of a table, which may be in use meanwhile: exceptions go in before
// what they are exceptions to, and come out after it.
func (t *Table) layer(r route) int {
	switch {
	case r.kind == unix.RTN_THROW:
		return 0
	case r.ifindex != t.tun.index:
		return 1
	default:
		return 2
	}
}
