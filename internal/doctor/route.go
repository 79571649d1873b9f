package doctor

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/addrplan"
	"mcrd/pkg/kernelroute"
)

const (
	routesCheck    = "routes"
	mostRouteNotes = 5
)

func (e *exam) table() uint32 { return cmp.Or(e.cfg.RouteTable, unix.RT_TABLE_MAIN) }

func (e *exam) isMesh(ifindex int) bool {
	return slices.ContainsFunc(e.links, func(l kernelroute.Interface) bool { return l.Index == ifindex })
}

// trapped returns the mesh prefixes that the node does not answer for itself.
func (e *exam) trapped() []netip.Prefix { return e.plans.Trapped(e.cfg.Prefixes, e.cfg.Announced) }

// checkRoutes looks for other owners' routes and rules that come before mcrd's.
func (e *exam) checkRoutes() {
	before := len(e.Findings)
	for _, p := range e.trapped() {
		if p.Bits() == 0 {
			e.checkDefault(p)
		} else {
			e.checkRivals(p)
			e.checkRules(p)
		}
	}
	if len(e.Findings) == before {
		e.add(routesCheck, OK, "no other route or rule hides mcrd's")
	}
}

func (r hostRoute) removal() string {
	return fmt.Sprintf("%s route del %v table %d metric %d", ipCommand(r.dst), r.dst, r.table, r.metric)
}

// checkDefault lets the host's own way out come first, but not a refusal.
func (e *exam) checkDefault(p netip.Prefix) {
	if r, ok := e.host.best(unix.RT_TABLE_MAIN, p); ok && r.kind != unix.RTN_UNICAST && (e.cfg.RouteMetric == 0 || r.metric <= e.cfg.RouteMetric) {
		e.fault(routesCheck, fmt.Sprintf("%v hides the mesh's gateways", r), r.removal())
	}
}

// checkRivals finds the routes that take all of a mesh prefix, or a part that is not announced.
func (e *exam) checkRivals(p netip.Prefix) {
	metric, notes := cmp.Or(e.cfg.RouteMetric, kernelroute.DefaultMetric)+1, 0 // the trap's
	for _, r := range e.host.routes {
		// In a table of its own, mcrd gives way to the host's routes but not to a routing daemon's.
		competes := r.table == e.table() || r.table == unix.RT_TABLE_MAIN && !r.learnt
		switch {
		case !competes || !contains(p, r.dst) || r.connected && e.isMesh(r.ifindex) && !r.dst.IsSingleIP():
		case slices.ContainsFunc(e.cfg.Announced, func(a netip.Prefix) bool { return a.Bits() > 0 && contains(a, r.dst) }):
		case r.dst != p:
			if notes++; notes <= mostRouteNotes {
				e.advise(routesCheck, fmt.Sprintf("%v takes that part of the mesh", r), fmt.Sprintf("if the other nodes should reach it here, add --announce %v", r.dst))
			}
		case r.metric <= metric && !e.hasHalves(p):
			e.fault(routesCheck, fmt.Sprintf("%v hides mcrd's, so no search starts", r), r.removal())
		}
	}
}

// hasHalves reports whether a prefix is a mesh interface's subnet, which mcrd traps by longer routes.
func (e *exam) hasHalves(p netip.Prefix) bool {
	return slices.ContainsFunc(e.host.routes, func(r hostRoute) bool {
		return r.table == unix.RT_TABLE_MAIN && r.dst == p && r.connected && e.isMesh(r.ifindex)
	})
}

// checkRules follows the lookups for a mesh prefix, the host's own and the relayed, to mcrd's table.
func (e *exam) checkRules(p netip.Prefix) {
	rules, table := e.host.rulesFor(p), e.table()
	if len(rules) == 0 {
		e.checkWithoutRules(p)
		return
	}
	ownRule := table != unix.RT_TABLE_MAIN && !slices.ContainsFunc(rules, func(r netlink.Rule) bool { return uint32(r.Table) == table })
	if ownRule { // only those that stay ahead of it count
		if i := slices.IndexFunc(rules, func(r netlink.Rule) bool {
			return r.Priority >= kernelroute.RulePriority || r.Priority >= kernelroute.MinOvertakenPriority && (r.Invert || !isSpecific(r)) && r.Table != unix.RT_TABLE_LOCAL
		}); i >= 0 {
			rules = rules[:i]
		}
	}
	own := e.ownAddress(addrplan.FamilyOf(p.Addr()))
	lookups := []lookup{{"lo", netip.Addr{}, p}, {"lo", own, p}}
	for _, l := range e.links {
		lookups = append(lookups, lookup{l.Name, own, p})
	}
	for _, l := range lookups {
		taker, reached := e.host.taker(rules, l, table)
		if reached || ownRule && taker == nil {
			continue
		}
		const beforeMain = 32765
		priority, detail := beforeMain, fmt.Sprintf("no lookup for %v reaches table %d, which has mcrd's routes", p, table)
		if taker != nil && taker.Table != unix.RT_TABLE_MAIN {
			detail = fmt.Sprintf("the rule of priority %d takes packets for %v before they reach mcrd's routes", taker.Priority, p)
		}
		if taker != nil {
			priority = max(taker.Priority-1, 0)
		}
		e.fault(routesCheck, detail, fmt.Sprintf("%s rule add priority %d to %v lookup %d", ipCommand(p), priority, p, table))
		return
	}
}

func (e *exam) checkWithoutRules(p netip.Prefix) {
	if e.table() != unix.RT_TABLE_MAIN {
		e.fault(routesCheck, fmt.Sprintf("the kernel has no %s rules, so no lookup reaches table %d", addrplan.FamilyOf(p.Addr()), e.table()),
			"leave out --route-table, or use a kernel with CONFIG_IP_MULTIPLE_TABLES and CONFIG_IPV6_MULTIPLE_TABLES")
	}
}

// checkAnnounced asks for a route of the host's to each network that the node answers for.
func (e *exam) checkAnnounced() {
	const check = "announce"
	for _, p := range e.cfg.Announced {
		r, ok := e.wayTo(p)
		switch {
		case !ok:
			e.fault(check, fmt.Sprintf("%v is announced, but the host has no route to it", p),
				fmt.Sprintf("give an interface an address in it, or: %s route add %v via ROUTER", ipCommand(p), p))
		case r.dst.Bits() == 0 && p.Bits() > 0:
			e.advise(check, fmt.Sprintf("%v is announced, and only the default route leads there", p), "if it is a LAN, give its interface an address in it")
		default:
			e.add(check, OK, "%v is announced, and the host has a route to it", p)
		}
		if ok && p.Bits() == 0 && len(e.cfg.Uplinks) == 0 {
			e.exits = append(e.exits, exit{interfaceName(r.ifindex), p})
		}
	}
}

// wayTo returns the longest route to a network or to a part of it, unless the trap hides it.
func (e *exam) wayTo(p netip.Prefix) (way hostRoute, found bool) {
	trapped := e.trapped()
	for _, r := range e.host.routes {
		hidden := slices.ContainsFunc(trapped, func(mesh netip.Prefix) bool { return contains(mesh, p) && mesh.Bits() > r.dst.Bits() })
		around := contains(r.dst, p) && !hidden && (!r.connected || !e.isMesh(r.ifindex))
		inside := p.Bits() > 0 && contains(p, r.dst) && !e.isMesh(r.ifindex)
		better := !found || r.dst.Bits() > way.dst.Bits() || r.dst == way.dst && r.table == unix.RT_TABLE_MAIN && way.table != r.table
		if (around || inside) && better && (r.kind == unix.RTN_UNICAST || r.kind == unix.RTN_LOCAL) {
			way, found = r, true
		}
	}
	return way, found
}
