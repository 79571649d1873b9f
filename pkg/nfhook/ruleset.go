package nfhook

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const (
	tableName = "mcrd"
	aodvPort  = 654
	// A packet is recorded once at each node, as it leaves or is delivered, where the far end's
	// address is the one on the air: outside source NAT. Marking follows the usual filters.
	early, late = -150, 150
)

// A family says where one IP version keeps the fields that the rules read.
type family struct {
	proto          byte
	srcAt, addrLen uint32 // the destination follows the source
	firstMulticast byte   // of an address's first byte; IPv4's broadcast lies above it too
	ecnMask        byte   // within the header's second byte
	flows          *nftables.Set
}

// A ruleset stages the table's contents on a connection.
type ruleset struct {
	opts                             Options
	table                            *nftables.Table
	in, out, record, marking, access *nftables.Chain
	raised                           []raise
	families                         []family
	queue                            expr.Any
}

type rule = []expr.Any

func newRuleset(opts Options) *ruleset {
	opts.Interfaces = slices.Clone(opts.Interfaces)
	table := &nftables.Table{Family: nftables.TableFamilyINet, Name: tableName}
	hooked := func(name string, hook *nftables.ChainHook, priority nftables.ChainPriority) *nftables.Chain {
		return &nftables.Chain{Table: table, Name: name, Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: &priority}
	}
	flows := func(name string, addr nftables.SetDatatype) *nftables.Set {
		return &nftables.Set{
			Table: table, Name: name, KeyType: nftables.MustConcatSetType(addr, addr),
			Dynamic: true, HasTimeout: true, Timeout: FlowLifetime, Size: MaxFlows,
		}
	}
	markAt := nftables.ChainHookForward
	if opts.MarkOwn {
		markAt = nftables.ChainHookPostrouting
	}
	return &ruleset{
		opts:    opts,
		table:   table,
		in:      hooked("incoming", nftables.ChainHookInput, early),
		out:     hooked("outgoing", nftables.ChainHookPostrouting, late),
		marking: hooked("congestion", markAt, late),
		access:  hooked("access", nftables.ChainHookPostrouting, late),
		record:  &nftables.Chain{Table: table, Name: "record"},
		families: []family{
			{unix.NFPROTO_IPV4, 12, 4, 224, ecnMask4, flows("flows4", nftables.TypeIPAddr)},
			{unix.NFPROTO_IPV6, 8, 16, 0xff, ecnMask6, flows("flows6", nftables.TypeIP6Addr)},
		},
	}
}

// queueExpressions lists the ways to queue a packet, best first. Both let it pass when nobody
// reads the queue.
func queueExpressions() []expr.Any {
	const bypass = 1
	info := make(xt.Unknown, 8) // struct xt_NFQ_info_v3, padded
	binary.NativeEndian.PutUint16(info[0:], queueNumber)
	binary.NativeEndian.PutUint16(info[2:], 1) // number of queues
	binary.NativeEndian.PutUint16(info[4:], bypass)
	return []expr.Any{
		&expr.Queue{Num: queueNumber, Total: 1, Flag: expr.QueueFlagBypass},
		&expr.Target{Name: "NFQUEUE", Rev: 3, Info: &info},
	}
}

// remove adds the table first, because deleting one that is missing fails the transaction.
func (r *ruleset) remove(c *nftables.Conn) {
	c.AddTable(r.table)
	c.DelTable(r.table)
}

func (r *ruleset) install(c *nftables.Conn, marking []int) error {
	r.remove(c)
	c.AddTable(r.table)
	for _, f := range r.families {
		if err := c.AddSet(f.flows, nil); err != nil {
			return err
		}
	}
	contents := r.contents(marking)
	for _, chain := range []*nftables.Chain{r.record, r.in, r.out, r.marking, r.access} {
		c.AddChain(chain)
		r.add(c, chain, contents[chain])
	}
	return nil
}

// setMarking keeps the chain itself: removing a hook would drop the packets still in the queue.
func (r *ruleset) setMarking(c *nftables.Conn, ifindexes []int) {
	c.FlushChain(r.marking)
	r.add(c, r.marking, r.queueRules(ifindexes))
}

func (r *ruleset) add(c *nftables.Conn, chain *nftables.Chain, rules []rule) {
	for _, exprs := range rules {
		c.AddRule(&nftables.Rule{Table: r.table, Chain: chain, Exprs: exprs})
	}
}

// verify fails unless every chain has as many rules as it was given.
func (r *ruleset) verify(c *nftables.Conn, marking []int) error {
	for chain, want := range r.contents(marking) {
		got, err := c.GetRules(r.table, chain)
		if err != nil {
			return err
		}
		if len(got) != len(want) {
			return fmt.Errorf("chain %s has %d rules, not %d", chain.Name, len(got), len(want))
		}
	}
	return nil
}

func (r *ruleset) contents(marking []int) map[*nftables.Chain][]rule {
	return map[*nftables.Chain][]rule{
		r.record:  r.recordRules(),
		r.in:      r.interfaceRules(expr.MetaKeyIIFNAME),
		r.out:     r.interfaceRules(expr.MetaKeyOIFNAME),
		r.marking: r.queueRules(marking),
		r.access:  r.accessRules(),
	}
}

func (r *ruleset) interfaceRules(key expr.MetaKey) (rules []rule) {
	for _, name := range r.opts.Interfaces {
		padded := make([]byte, unix.IFNAMSIZ)
		copy(padded, name)
		rules = append(rules, append(meta(key, padded...), &expr.Verdict{Kind: expr.VerdictGoto, Chain: r.record.Name}))
	}
	return rules
}

// recordRules meet every packet, so each starts with the test that is cheapest to fail.
func (r *ruleset) recordRules() []rule {
	// Accepting ends this table's part only; the packet still meets every other table.
	done := rule{&expr.Verdict{Kind: expr.VerdictAccept}}
	control := slices.Concat(
		rule{
			load(expr.PayloadBaseTransportHeader, 2, 2),
			compare(expr.CmpOpEq, binary.BigEndian.AppendUint16(nil, aodvPort)...),
		},
		meta(expr.MetaKeyL4PROTO, unix.IPPROTO_UDP), done)
	neighbourDiscovery := slices.Concat(
		meta(expr.MetaKeyL4PROTO, unix.IPPROTO_ICMPV6),
		rule{
			load(expr.PayloadBaseTransportHeader, 0, 1),
			compare(expr.CmpOpGte, byte(ipv6.ICMPTypeRouterSolicitation)),
			compare(expr.CmpOpLte, byte(ipv6.ICMPTypeRedirect)),
		}, done)
	v4, v6 := r.families[0], r.families[1]
	return []rule{control, slices.Concat(v4.record(), done), neighbourDiscovery, v6.record()}
}

func (f family) record() rule {
	dstAt := f.srcAt + f.addrLen
	// A key of two fields lies in adjacent 32-bit registers.
	dst := load(expr.PayloadBaseNetworkHeader, dstAt, f.addrLen)
	dst.DestRegister = unix.NFT_REG32_00 + f.addrLen/4
	return append(meta(expr.MetaKeyNFPROTO, f.proto),
		load(expr.PayloadBaseNetworkHeader, dstAt, 1),
		compare(expr.CmpOpLt, f.firstMulticast),
		load(expr.PayloadBaseNetworkHeader, f.srcAt, f.addrLen),
		dst,
		&expr.Dynset{SrcRegKey: unix.NFT_REG_1, SetName: f.flows.Name, SetID: f.flows.ID, Operation: unix.NFT_DYNSET_OP_UPDATE})
}

// queueRules queue every ECN-capable packet, marked already or not. Picking the share to mark
// in the kernel would be cheaper, but the rest of the flow would overtake those picked.
func (r *ruleset) queueRules(ifindexes []int) (rules []rule) {
	for _, ifindex := range ifindexes {
		for _, f := range r.families {
			rules = append(rules, slices.Concat(
				meta(expr.MetaKeyOIF, binary.NativeEndian.AppendUint32(nil, uint32(ifindex))...),
				meta(expr.MetaKeyNFPROTO, f.proto),
				rule{
					load(expr.PayloadBaseNetworkHeader, 1, 1),
					&expr.Bitwise{SourceRegister: unix.NFT_REG_1, DestRegister: unix.NFT_REG_1, Len: 1, Mask: []byte{f.ecnMask}, Xor: []byte{0}},
					compare(expr.CmpOpNeq, 0),
					r.queue,
				}))
		}
	}
	return rules
}

func meta(key expr.MetaKey, equals ...byte) rule {
	return rule{&expr.Meta{Key: key, Register: unix.NFT_REG_1}, compare(expr.CmpOpEq, equals...)}
}

func load(base expr.PayloadBase, offset, length uint32) *expr.Payload {
	return &expr.Payload{DestRegister: unix.NFT_REG_1, Base: base, Offset: offset, Len: length}
}

func compare(op expr.CmpOp, with ...byte) *expr.Cmp {
	return &expr.Cmp{Op: op, Register: unix.NFT_REG_1, Data: with}
}
