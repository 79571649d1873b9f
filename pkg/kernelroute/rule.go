package kernelroute

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// A step is the place of some rules in a block. Those from privateStep to refuseStep are for
// transit packets alone.
type step uint32

const (
	localStep    step = iota // the host's addresses, if the kernel's rule for them has been moved back
	enterStep                // transit packets go to privateStep
	skipStep                 // all others go to leaveStep
	privateStep              // past the host's routes by a way out that is not announced
	meshStep                 // specific routes: the mesh's,
	mainStep                 // the host's,
	foreignStep              // and those in other tables that the host looks up
	networkStep              // wide mesh networks, and announced ones
	sourceStep               // transit routes
	uplinkStep               // the announced way out
	restStep                 // the transit route for all other sources, or the trap
	refuseStep               // reached only if the trap is gone
	leaveStep                // the host's own lookup resumes
	tableStep                // Policy.Table, without its default route
	hostStep                 // the host's specific routes, ahead of
	defaultStep              // the default route of Policy.Table, if it has a given metric
	stepsInBlock             // not a step
)

const (
	// RulePriority is where a Table's rules begin, if there is room: after most rules that people
	// write, and before Tailscale's 5210.
	RulePriority = 5000
	// MinOvertakenPriority is the earliest at which another owner's catch-all rule leaves room
	// for a Table's rules to move ahead of it.
	MinOvertakenPriority = RulePriority%int(stepsInBlock) + int(stepsInBlock)
)

const (
	// afterMainPriority follows the kernel's rules for the tables main and default.
	afterMainPriority = 32768
	// specificBits is the shortest prefix that stands for a network. A shorter one, such as a
	// VPN's 0.0.0.0/1 or 2000::/3, is a way out.
	specificBits = 8
)

// A block is a run of priorities that holds a Table's rules in one family.
type block struct {
	family family
	first  uint32
}

// placeBlock returns the last block that holds no foreign rule and precedes every catch-all
// that leaves room for one. Blocks never overlap, so a new one can be built beside the old.
func placeBlock(f family, foreign []rule) block {
	const size = uint32(stepsInBlock)
	for first := uint32(RulePriority); first <= RulePriority; first -= size {
		if !slices.ContainsFunc(foreign, func(r rule) bool {
			return r.priority < first+size && (r.priority >= first || r.catchesAll() && r.priority >= uint32(MinOvertakenPriority))
		}) {
			return block{f, first}
		}
	}
	return block{f, RulePriority}
}

func (r rule) selectsAll() bool {
	return !r.from.IsValid() && !r.to.IsValid() && r.iif == "" && r.oif == "" && r.mark == 0 && !r.narrowed
}

// catchesAll reports whether a rule may take any packet away, as a VPN's does.
func (r rule) catchesAll() bool {
	return (r.inverted || r.selectsAll()) && r.table != unix.RT_TABLE_LOCAL && r.action != unix.FR_ACT_NOP
}

func (b block) rule(at step, action uint8) rule {
	return rule{family: b.family, priority: b.first + uint32(at), action: action}
}

func (b block) lookup(at step, table uint32, minBits int) rule {
	r := b.rule(at, unix.FR_ACT_TO_TBL)
	r.table, r.minBits = table, minBits
	return r
}

func (b block) jump(at, to step) rule {
	r := b.rule(at, unix.FR_ACT_GOTO)
	r.target = b.first + uint32(to)
	return r
}

// readRules notes the other owners' rules and the place that they leave, and returns the Table's.
func (t *Table) readRules() (own []rule, err error) {
	for _, f := range families() {
		tagged, foreign, err := t.listRules(f)
		if errors.Is(err, errors.ErrUnsupported) {
			continue
		}
		if err != nil {
			return nil, err
		}
		own, t.foreign[f], t.blocks[f] = append(own, tagged...), foreign, placeBlock(f, foreign)
	}
	return own, nil
}

// wantedRules returns every rule that the Table should have in the kernel.
func (t *Table) wantedRules(host []route) ([]rule, error) {
	var all []rule
	for f, b := range t.blocks {
		rules := t.tableRules(b)
		if t.confines(f) {
			tables, err := t.foreignTables(f)
			if err != nil {
				return nil, err
			}
			rules = append(rules, slices.Concat(t.transitRules(b, tables), t.privateRules(b, host))...)
		}
		localFirst := slices.ContainsFunc(t.foreign[f], func(r rule) bool { return r.table == unix.RT_TABLE_LOCAL && r.priority < b.first })
		if len(rules) > 0 && !localFirst {
			rules = append(rules, b.lookup(localStep, unix.RT_TABLE_LOCAL, 0))
		}
		all = append(all, rules...)
	}
	return append(all, t.onLinkRules()...), nil
}

// tableRules leads to Policy.Table, unless the administrator has seen to that.
func (t *Table) tableRules(b block) []rule {
	table := t.policy.table()
	if table == unix.RT_TABLE_MAIN || !slices.ContainsFunc(t.prefixes, b.family.has) ||
		slices.ContainsFunc(t.foreign[b.family], func(r rule) bool { return r.table == table }) {
		return nil
	}
	specific, whole := b.lookup(tableStep, table, 1), b.lookup(defaultStep, table, 0)
	if t.policy.Metric != 0 {
		return []rule{specific, b.lookup(hostStep, unix.RT_TABLE_MAIN, 1), whole}
	}
	whole.priority = afterMainPriority
	return []rule{specific, whole}
}

func (t *Table) transitRules(b block, foreignTables []uint32) []rule {
	table := t.policy.table()
	rules := []rule{
		b.jump(skipStep, leaveStep),
		b.rule(privateStep, unix.FR_ACT_NOP), // a jump needs a rule to land on
		b.lookup(meshStep, table, specificBits),
		b.lookup(restStep, otherSourcesTable, 0),
		b.rule(refuseStep, unix.FR_ACT_UNREACHABLE),
		b.rule(leaveStep, unix.FR_ACT_NOP),
	}
	// The reverse-path filter looks up the way back as from the interface that a packet will
	// leave by. So an answer that waits in the trap needs the uplink to be found from there.
	for _, l := range append(slices.Clone(t.links), Interface{Name: TrapName}) {
		r := b.jump(enterStep, privateStep)
		r.iif = l.Name
		rules = append(rules, r)
	}
	if table != unix.RT_TABLE_MAIN {
		rules = append(rules, b.lookup(mainStep, unix.RT_TABLE_MAIN, specificBits))
	}
	for _, other := range foreignTables {
		rules = append(rules, b.lookup(foreignStep, other, specificBits))
	}
	for _, p := range slices.AppendSeq(slices.Clone(t.prefixes), maps.Keys(t.routes)) {
		if b.family.has(p) && isWide(p) {
			r := b.lookup(networkStep, table, p.Bits())
			r.to = p
			rules = append(rules, r)
		}
	}
	for _, p := range t.policy.Announced {
		if b.family.has(p) && p.Bits() > 0 {
			r := b.jump(networkStep, leaveStep)
			r.to = p
			rules = append(rules, r)
		}
	}
	switch _, hasUplink := t.policy.uplink(b.family); {
	case !t.policy.announcesDefault(b.family):
	case hasUplink:
		rules = append(rules, b.lookup(uplinkStep, uplinkTable, 0))
	default:
		rules = append(rules, b.jump(uplinkStep, leaveStep))
	}
	return append(rules, t.sourceRules(b.family.has)...)
}

// privateRules keep transit packets from the routers of a way out that is not announced, even where the
// host has a specific route by one, as to a VPN's server. Its own subnet there may be a LAN too, and stays open.
func (t *Table) privateRules(b block, host []route) (rules []rule) {
	if t.policy.announcesDefault(b.family) {
		return nil
	}
	named := slices.DeleteFunc(slices.Concat(t.prefixes, t.policy.Announced), func(p netip.Prefix) bool { return p.Bits() == 0 })
	for _, r := range host {
		if _, onMesh := t.nameOf(r.ifindex); onMesh || !b.family.has(r.dst) || !r.via.IsValid() || r.dst.Bits() < specificBits {
			continue
		}
		leadsOut := func(out route) bool {
			return out.via == r.via && out.ifindex == r.ifindex && out.dst.Bits() < specificBits
		}
		holdsLAN := func(lan route) bool { return !lan.via.IsValid() && contains(r.dst, lan.dst) }
		if slices.ContainsFunc(host, leadsOut) && !slices.ContainsFunc(host, holdsLAN) && !slices.ContainsFunc(named, r.dst.Overlaps) {
			past := b.jump(privateStep, networkStep)
			past.to = r.dst
			rules = append(rules, past, b.rule(networkStep, unix.FR_ACT_NOP))
		}
	}
	return rules
}

// isWide reports whether a network is too large to be told from a way out by its length.
func isWide(p netip.Prefix) bool { return 0 < p.Bits() && p.Bits() < specificBits }

// foreignTables returns the other tables that the host looks up for every packet. It leaves
// out one that refuses a way out, as a VPN's kill switch does, since no rule can suppress a refusal.
func (t *Table) foreignTables(f family) (tables []uint32, err error) {
	for _, r := range t.foreign[f] {
		usual := []uint32{0, unix.RT_TABLE_LOCAL, unix.RT_TABLE_MAIN, unix.RT_TABLE_DEFAULT, t.policy.Table}
		if !r.catchesAll() || slices.Contains(usual, r.table) {
			continue
		}
		refuses := false
		for _, kind := range []uint8{unix.RTN_BLACKHOLE, unix.RTN_UNREACHABLE, unix.RTN_PROHIBIT} {
			routes, err := t.fib.routes(routeFilter{table: r.table, kind: kind}, f)
			if err != nil {
				return nil, err
			}
			refuses = refuses || slices.ContainsFunc(routes, func(r route) bool { return r.dst.Bits() < specificBits })
		}
		if !refuses {
			tables = append(tables, r.table)
		}
	}
	return tables, nil
}

// addRules adds the wanted rules that the kernel lacks or has out of order, given those of its
// rules that bear the tag. It returns the ones that are left over.
func (t *Table) addRules(wanted, own []rule) (stale []rule, err error) {
	var errs []error
	settled := map[rule]bool{}
	slices.SortStableFunc(wanted, func(a, b rule) int { return a.layer() - b.layer() })
	for _, r := range wanted {
		if settled[r] {
			continue
		}
		settled[r] = true
		switch i := slices.Index(own, r); {
		case i < 0:
			// What follows may rely on it.
			if err := t.fib.addRule(r); err != nil {
				return nil, err
			}
			own = append(own, r)
		case slices.ContainsFunc(own[i+1:], r.hides):
			errs = append(errs, t.renew(r))
			own = append(slices.Delete(own, i, i+1), r)
		}
	}
	for _, r := range own {
		if !settled[r] {
			stale = append(stale, r)
		}
		delete(settled, r) // a second copy is stale
	}
	return stale, errors.Join(errs...)
}

// hides reports whether r would take the packets of a later rule for fewer sources.
func (r rule) hides(later rule) bool {
	return r.priority == later.priority && r.from != later.from && contains(r.from, later.from)
}

// renew moves a rule behind the others of its priority, with no gap.
func (t *Table) renew(r rule) error {
	if err := t.fib.addRule(r); err != nil {
		return err
	}
	return t.fib.deleteRule(r)
}

func (t *Table) removeRules(stale []rule) error {
	var errs []error
	slices.SortStableFunc(stale, func(a, b rule) int { return b.layer() - a.layer() })
	for _, r := range stale {
		errs = append(errs, t.fib.deleteRule(r))
	}
	return errors.Join(errs...)
}

// layer orders the building of a block, so that no packet meets half of one: first the way
// around it, then its steps, and last the ways in. It is taken down in reverse.
func (r rule) layer() int {
	switch {
	case r.action == unix.FR_ACT_NOP, r.table == unix.RT_TABLE_LOCAL:
		return 0
	case r.action == unix.FR_ACT_GOTO && r.selectsAll():
		return 1
	case r.iif == "":
		return 2
	default:
		return 3
	}
}
