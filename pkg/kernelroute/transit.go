package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// A binding is the default route for transit packets from some sources. It has a table to
// itself, so a new next hop changes one route and no rule.
type binding struct {
	table uint32
	hop   nextHop // zero for the trap
}

// ReplaceTransit sets the default route for transit packets, those that arrive on a mesh
// interface, whose source lies in from. A zero via means the trap. The earlier route for from
// gives way with no gap, and while the interface is down the packets go to the trap.
//
// In a family that has a transit route, an uplink, or a default prefix that is trapped or
// announced, a transit packet takes the first of these:
//
//  1. A route of the mesh or the host that is longer than /7, or a wider one for a network that
//     is trapped, routed or announced.
//  2. The transit route with the longest from, other than /0.
//  3. The uplink, if the default prefix is announced.
//  4. The transit route from /0.
//  5. The trap.
//
// Until a Table is given a [Policy] or a transit route, they are routed as the host's own.
func (t *Table) ReplaceTransit(from netip.Prefix, via netip.Addr, ifindex int) error {
	via = via.Unmap().WithZone("")
	if !isPrefix(from) || via.IsValid() && !isNextHop(via, from) {
		return fmt.Errorf("transit route from %v via %v: not a prefix and a unicast address", from, via)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	from, f := from.Masked(), familyOf(from)
	if err := t.needRules(f, fmt.Sprint("a transit route from ", from)); err != nil {
		return err
	}
	var hop nextHop
	if via.IsValid() {
		name, ok := t.nameOf(ifindex)
		if !ok {
			return fmt.Errorf("transit route from %v: interface %d is not a mesh interface", from, ifindex)
		}
		hop = nextHop{via, name}
	}
	old, known := t.bindings[from]
	if !known {
		old.table = t.tableFor(from)
	}
	bound := binding{old.table, hop}
	if err := t.rebind(f, old, bound); err != nil {
		return err
	}
	wasConfined := t.confines(f)
	t.bindings[from], t.confining = bound, true
	switch {
	case !wasConfined:
		return t.retryOn(t.sync())
	case known || from.Bits() == 0:
		return nil
	default:
		return t.retryOn(errors.Join(t.install(t.trapBehind(bound.key(f)), route{}), t.addSourceRule(from)))
	}
}

// DeleteTransit withdraws the transit route for exactly from, if there is one.
func (t *Table) DeleteTransit(from netip.Prefix) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	from, f := from.Masked(), familyOf(from)
	old, ok := t.bindings[from]
	if !ok {
		return nil
	}
	rule, unbound := t.sourceRule(from), binding{table: old.table}
	delete(t.bindings, from)
	switch {
	case !t.confines(f):
		return t.retryOn(t.sync())
	case from.Bits() == 0:
		return t.retryOn(t.rebind(f, old, unbound))
	default:
		return t.retryOn(errors.Join(t.fib.deleteRule(rule), t.rebind(f, old, unbound), t.remove(t.trapBehind(old.key(f)))))
	}
}

// tableFor takes the lowest number that is free, since the kernel never frees a table.
func (t *Table) tableFor(from netip.Prefix) uint32 {
	if from.Bits() == 0 {
		return otherSourcesTable
	}
	taken := make([]bool, len(t.bindings)+1)
	for _, b := range t.bindings {
		if i := b.table - firstSourceTable; i < uint32(len(taken)) {
			taken[i] = true
		}
	}
	return firstSourceTable + uint32(slices.Index(taken, false))
}

func (b binding) key(f family) routeKey { return routeKey{b.table, f.everywhere(), DefaultMetric} }

// boundRoute returns the zero route if only the trap is left.
func (t *Table) boundRoute(f family, b binding) route {
	if index := t.indexOf(b.hop.link); index != 0 {
		return route{routeKey: b.key(f), kind: unix.RTN_UNICAST, via: b.hop.addr, ifindex: index}
	}
	return route{}
}

func (t *Table) rebind(f family, from, to binding) error {
	switch old, r := t.boundRoute(f, from), t.boundRoute(f, to); {
	case r.dst.IsValid():
		return t.installOrAwait(r, old)
	case old.dst.IsValid():
		return t.remove(old)
	default:
		return nil
	}
}

func (t *Table) hasWayOut(f family) bool {
	_, hasUplink := t.policy.uplink(f)
	return hasUplink || t.policy.announcesDefault(f) || slices.Contains(t.prefixes, f.everywhere())
}

// confines reports whether transit packets of a family go by rules of their own.
func (t *Table) confines(f family) bool {
	if _, hasRules := t.foreign[f]; !hasRules || !t.confining {
		return false
	}
	for from := range t.bindings {
		if f.has(from) {
			return true
		}
	}
	return t.hasWayOut(f)
}

func (t *Table) transitRoutes() (routes []route) {
	for from, b := range t.bindings {
		if r := t.boundRoute(familyOf(from), b); r.dst.IsValid() {
			routes = append(routes, r)
		}
		routes = append(routes, t.trapBehind(b.key(familyOf(from))))
	}
	for _, f := range families() {
		if !t.confines(f) {
			continue
		}
		routes = append(routes, t.trapBehind(binding{table: otherSourcesTable}.key(f)))
		if u, ok := t.policy.uplink(f); ok && t.policy.announcesDefault(f) {
			routes = append(routes, route{routeKey: routeKey{uplinkTable, u.Default, DefaultMetric}, kind: unix.RTN_UNICAST, via: u.Via, ifindex: u.Index})
		}
	}
	return routes
}

func (t *Table) sourceRule(from netip.Prefix) rule {
	r := t.blocks[familyOf(from)].lookup(sourceStep, t.bindings[from].table, 0)
	r.from = from
	return r
}

// sourceRules returns the rules for the sources that keep accepts, the longest first.
func (t *Table) sourceRules(keep func(from netip.Prefix) bool) (rules []rule) {
	for from := range t.bindings {
		if from.Bits() > 0 && keep(from) {
			rules = append(rules, t.sourceRule(from))
		}
	}
	slices.SortFunc(rules, func(a, b rule) int { return b.from.Bits() - a.from.Bits() })
	return rules
}

// addSourceRule keeps the longest source first. The rules have one priority, at which the
// kernel goes by their age, so those for the networks around from are renewed.
func (t *Table) addSourceRule(from netip.Prefix) error {
	errs := []error{t.fib.addRule(t.sourceRule(from))}
	for _, r := range t.sourceRules(func(outer netip.Prefix) bool { return outer != from && contains(outer, from) }) {
		errs = append(errs, t.renew(r))
	}
	return errors.Join(errs...)
}
