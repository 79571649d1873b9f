package kernelroute

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// A Table keeps a block of table numbers for itself.
const (
	firstTable = 654_000_000 + iota
	uplinkTable
	otherSourcesTable
	firstSourceTable

	spareOnLinkTable = firstTable
	lastTable        = 654_999_999
)

// DefaultMetric is that of the mesh's routes unless a [Policy] gives one. It lets an administrator's
// routes of metric 0 take precedence.
const DefaultMetric = 654

// A Policy says how a Table shares the host with other owners of routes.
type Policy struct {
	// Table is the routing table for the mesh's routes and the trap's. 0 means the main table.
	// Unless another owner's rule refers to it, rules are added that do.
	Table uint32
	// Metric is that of the mesh's routes; the trap's is one more. 0 means 654, and for a default
	// route the last but one that there is, so that the host's own comes first.
	Metric uint32
	// Announced are the networks that this node answers for just now, default routes included.
	Announced []netip.Prefix
	// Uplinks say where announced default routes lead. The first of a family counts.
	// With none, the host's own lookup decides.
	Uplinks []Uplink
}

// An Uplink is a way out of the mesh.
type Uplink struct {
	// Default is 0.0.0.0/0 or ::/0.
	Default netip.Prefix
	// Via is the next hop, or zero on a point-to-point link.
	Via netip.Addr
	// Index is the kernel's number for the interface.
	Index int
}

func (p Policy) isZero() bool {
	return p.Table == 0 && p.Metric == 0 && p.Announced == nil && p.Uplinks == nil
}

// canonical checks a policy, and returns a copy that shares nothing with it.
func (p Policy) canonical() (_ Policy, err error) {
	switch {
	case p.Table == unix.RT_TABLE_LOCAL:
		return p, fmt.Errorf("route table %d is the kernel's table of local addresses; choose another", p.Table)
	case isReserved(p.Table):
		return p, fmt.Errorf("route table %d is among those for transit routes, %d to %d; choose another", p.Table, firstTable, lastTable)
	case p.Metric == math.MaxUint32:
		return p, fmt.Errorf("route metric %d leaves no higher one for the trap; choose a lower one", p.Metric)
	}
	p.Uplinks = slices.Clone(p.Uplinks)
	for i, u := range p.Uplinks {
		via := u.Via.Unmap().WithZone("")
		if u.Default.Bits() != 0 || u.Index <= 0 || via.IsValid() && !isNextHop(via, u.Default) {
			return p, fmt.Errorf("uplink to %v via %v on interface %d: not a default prefix, a next hop for it and an interface", u.Default, u.Via, u.Index)
		}
		p.Uplinks[i] = Uplink{u.Default.Masked(), via, u.Index}
	}
	p.Announced, err = canonical(p.Announced)
	return p, err
}

func isReserved(table uint32) bool { return firstTable <= table && table <= lastTable }

func (p Policy) table() uint32 { return cmp.Or(p.Table, unix.RT_TABLE_MAIN) }

// key says where the mesh's route to dst goes.
func (p Policy) key(dst netip.Prefix) routeKey {
	metric := uint32(DefaultMetric)
	if dst.Bits() == 0 {
		metric = math.MaxUint32 - 1
	}
	return routeKey{p.table(), dst, cmp.Or(p.Metric, metric)}
}

func (p Policy) announcesDefault(f family) bool { return slices.Contains(p.Announced, f.everywhere()) }

func (p Policy) uplink(f family) (Uplink, bool) {
	if i := slices.IndexFunc(p.Uplinks, func(u Uplink) bool { return f.has(u.Default) }); i >= 0 {
		return p.Uplinks[i], true
	}
	return Uplink{}, false
}

// SetPolicy changes the policy, and moves the routes with no gap. From the first call on, even
// with the zero Policy, transit packets are confined as [Table.ReplaceTransit] describes.
//
// On a kernel without policy routing, it refuses a table other than main. Of any other policy it
// applies the metric, and reports what it cannot do. Both errors match [errors.ErrUnsupported].
func (t *Table) SetPolicy(p Policy) error {
	return t.locked(func() error {
		if err := t.setPolicy(p); err != nil {
			return err
		}
		return errors.Join(t.retryOn(t.sync()), t.checkConfinement())
	})
}

func (t *Table) setPolicy(p Policy) error {
	p, err := p.canonical()
	if err == nil {
		err = t.checkTable(p, t.prefixes)
	}
	if err == nil {
		t.policy, t.confining = p, true
	}
	return err
}

// checkConfinement reports the families in which the kernel cannot keep transit packets to the policy.
func (t *Table) checkConfinement() error {
	var errs []error
	for _, f := range families() {
		if t.hasWayOut(f) {
			errs = append(errs, t.needRules(f, "keeping mesh traffic to announced uplinks"))
		}
	}
	return errors.Join(errs...)
}

// checkTable refuses a table that the kernel cannot have. It would take any number for main.
func (t *Table) checkTable(p Policy, prefixes []netip.Prefix) error {
	for _, f := range families() {
		if p.table() != unix.RT_TABLE_MAIN && slices.ContainsFunc(prefixes, f.has) {
			if err := t.needRules(f, fmt.Sprint("route table ", p.Table)); err != nil {
				return err
			}
		}
	}
	return nil
}

// needRules returns an error if the kernel has no policy routing in a family.
func (t *Table) needRules(f family, purpose string) error {
	if _, ok := t.foreign[f]; ok {
		return nil
	}
	option := "CONFIG_IP_MULTIPLE_TABLES"
	if f == inet6 {
		option = "CONFIG_IPV6_MULTIPLE_TABLES"
	}
	return fmt.Errorf("%s needs a kernel with %s: %w", purpose, option, errors.ErrUnsupported)
}

// PolicyInterfaces returns the interfaces, lo apart, that other owners' rules name as the input
// interface, as of the last Sync. A packet from one of them may be routed unlike the host's own.
func (t *Table) PolicyInterfaces() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	var names []string
	for _, rules := range t.foreign {
		for _, r := range rules {
			if r.iif != "" && r.iif != "lo" {
				names = append(names, r.iif)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
