package doctor

import (
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// A ruleset is a copy of the filters of nftables.
type ruleset struct {
	chains []*nftables.Chain
	rules  map[object][]*nftables.Rule
	sets   map[object]set
	// flowtables holds the interfaces of those that some rule adds to.
	flowtables map[object][]string
}

// An object names a chain, a set or a flowtable.
type object struct {
	family      nftables.TableFamily
	table, name string
}

func objectIn(t *nftables.Table, name string) object { return object{t.Family, t.Name, name} }

func readRuleset() (*ruleset, error) {
	conn, err := nftables.New(nftables.AsLasting())
	if err != nil {
		return nil, err
	}
	defer conn.CloseLasting() //nolint:errcheck // Nothing was written.
	chains, err := conn.ListChains()
	if err != nil {
		return nil, err
	}
	r := &ruleset{rules: map[object][]*nftables.Rule{}, sets: map[object]set{}, flowtables: map[object][]string{}}
	for _, chain := range chains {
		if familyName(chain.Table.Family) == "" || chain.Table.Name == "mcrd" { // mcrd's own drops only what has no route
			continue
		}
		rules, err := conn.GetRules(chain.Table, chain)
		if err != nil {
			return nil, err
		}
		r.chains, r.rules[objectIn(chain.Table, chain.Name)] = append(r.chains, chain), rules
		for _, rule := range rules {
			r.readSets(conn, chain.Table, rule)
			if err := r.readFlowtables(conn, chain.Table, rule); err != nil {
				return nil, err
			}
		}
	}
	return r, nil
}

// readSets leaves out a set that it cannot read or search, which makes its rule a doubtful one.
func (r *ruleset) readSets(conn *nftables.Conn, table *nftables.Table, rule *nftables.Rule) {
	for _, e := range rule.Exprs {
		lookup, ok := e.(*expr.Lookup)
		if !ok {
			continue
		}
		s, err := conn.GetSetByName(table, lookup.SetName)
		if err != nil || s.Interval && s.Concatenation {
			continue
		}
		if elements, err := conn.GetSetElements(s); err == nil {
			r.sets[objectIn(table, lookup.SetName)] = set{elements, s.Interval}
		}
	}
}

// readFlowtables asks only for a rule that names one, since not every kernel has them.
func (r *ruleset) readFlowtables(conn *nftables.Conn, table *nftables.Table, rule *nftables.Rule) error {
	if flowtableOf(rule) == "" {
		return nil
	}
	flowtables, err := conn.ListFlowtables(table)
	for _, f := range flowtables {
		r.flowtables[objectIn(table, f.Name)] = f.Devices
	}
	return err
}

// hooked returns the base chains that a packet meets.
func (r *ruleset) hooked(p probe) []*nftables.Chain {
	return slices.DeleteFunc(slices.Clone(r.chains), func(c *nftables.Chain) bool {
		if c.Hooknum == nil || c.Table.Family != nftables.TableFamilyINet && byte(c.Table.Family) != p.family() {
			return true
		}
		return uint32(*c.Hooknum) != p.hook
	})
}

// A fate is the set of ends that a packet may come to. It has several after a doubtful rule.
type fate uint8

const (
	accepted fate = 1 << iota
	dropped
	returned
	translated
)

// judge returns the fate of a packet in a base chain.
func (r *ruleset) judge(chain *nftables.Chain, p probe) fate {
	w := walk{r, chain.Table, p, map[string]fate{}}
	f := w.chain(chain.Name)
	switch {
	case f&returned == 0:
		return f
	case chain.Policy != nil && *chain.Policy == nftables.ChainPolicyDrop:
		return f&^returned | dropped
	default:
		return f&^returned | accepted
	}
}

// A walk takes one packet through one table. The kernel allows no loop among chains.
type walk struct {
	*ruleset
	table  *nftables.Table
	packet probe
	known  map[string]fate // by chain, so that none is walked twice
}

func (w walk) chain(name string) (f fate) {
	if f, ok := w.known[name]; ok {
		return f
	}
	defer func() { w.known[name] = f }()
	for _, rule := range w.rules[objectIn(w.table, name)] {
		m := machine{walk: w}
		verdict := m.run(rule.Exprs)
		goesOn := m.doubtful
		switch verdict.Kind {
		case expr.VerdictAccept, expr.VerdictQueue:
			f |= accepted
		case expr.VerdictDrop:
			f |= dropped
		case verdictTranslate:
			f |= translated
		case verdictUnknown:
			f |= accepted | dropped
		case expr.VerdictReturn:
			f |= returned
		case expr.VerdictGoto:
			f |= w.chain(verdict.Chain)
		case expr.VerdictJump:
			inner := w.chain(verdict.Chain)
			f, goesOn = f|inner&^returned, goesOn || inner&returned != 0
		default:
			goesOn = true
		}
		if !goesOn {
			return f
		}
	}
	return f | returned
}

// registerOffset returns where a register starts. The wide ones overlay those of 32 bits.
func registerOffset(register uint32) int {
	if register >= unix.NFT_REG32_00 {
		return int(register-unix.NFT_REG32_00) * unix.NFT_REG32_SIZE
	}
	return int(max(register, 1)-1) * unix.NFT_REG_SIZE
}
