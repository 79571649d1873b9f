package nfhook

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
)

const (
	tableName = "mcrd"
	aodvPort  = 654

	sourcePortAt, destinationPortAt = 0, 2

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
	firstUnrouted  byte   // the same, with IPv6's link-local addresses
	flows, waiting *nftables.Set
}

// A ruleset stages the table's contents on a connection.
type ruleset struct {
	table    *nftables.Table
	families []family
	enqueue  func(queue) expr.Any
	markOwn  bool
	trap     *Trap // nil unless packets are held
	settings
}

// settings is what may change while the Hook is open.
type settings struct {
	interfaces, exempt []string
	marking            []int // the interfaces that have queue rules, in order
	raised             []raise
	transit            []netip.Prefix // the destinations for which packets from the mesh are held
	host               hostRules
}

type rule = []expr.Any

type chain struct {
	*nftables.Chain
	rules []rule
}

func (c chain) enter() expr.Any { return &expr.Verdict{Kind: expr.VerdictGoto, Chain: c.Name} }

func newRuleset(opts Options) *ruleset {
	table := &nftables.Table{Family: nftables.TableFamilyINet, Name: tableName}
	flows := func(name string, addr nftables.SetDatatype) *nftables.Set {
		return &nftables.Set{
			Table: table, Name: name, KeyType: nftables.MustConcatSetType(addr, addr),
			Dynamic: true, HasTimeout: true, Timeout: FlowLifetime, Size: MaxFlows,
		}
	}
	return &ruleset{
		table:   table,
		markOwn: opts.MarkOwn,
		settings: settings{interfaces: slices.Clone(opts.Interfaces), transit: []netip.Prefix{
			netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0),
		}},
		families: []family{{
			proto: unix.NFPROTO_IPV4, srcAt: 12, addrLen: 4, firstMulticast: 224, firstUnrouted: 224, ecnMask: ipheader.ECNMask4,
			flows: flows("flows4", nftables.TypeIPAddr), waiting: waitingSet(table, "waiting4", nftables.TypeIPAddr),
		}, {
			proto: unix.NFPROTO_IPV6, srcAt: 8, addrLen: 16, firstMulticast: 0xff, firstUnrouted: 0xfe, ecnMask: ipheader.ECNMask6,
			flows: flows("flows6", nftables.TypeIP6Addr), waiting: waitingSet(table, "waiting6", nftables.TypeIP6Addr),
		}},
	}
}

// queueExpressions lists the ways to queue a packet, best first. Both let it pass when nobody
// reads the queue.
func queueExpressions() []func(queue) expr.Any {
	return []func(queue) expr.Any{
		func(q queue) expr.Any { return &expr.Queue{Num: uint16(q), Total: 1, Flag: expr.QueueFlagBypass} },
		func(q queue) expr.Any {
			const bypass = 1
			info := make(xt.Unknown, 8) // struct xt_NFQ_info_v3, padded
			binary.NativeEndian.PutUint16(info[0:], uint16(q))
			binary.NativeEndian.PutUint16(info[2:], 1) // number of queues
			binary.NativeEndian.PutUint16(info[4:], bypass)
			return &expr.Target{Name: "NFQUEUE", Rev: 3, Info: &info}
		},
	}
}

// chains lists the table's contents.
func (r *ruleset) chains() []chain {
	record := r.plain("record", r.recordRules())
	return append([]chain{
		record,
		r.hooked("incoming", nftables.ChainHookInput, early, r.interfaceRules(expr.MetaKeyIIFNAME, record.enter())),
		r.hooked("outgoing", nftables.ChainHookPostrouting, late, r.interfaceRules(expr.MetaKeyOIFNAME, record.enter())),
		r.markingChain(r.marking),
		r.accessChain(),
	}, r.holdChains()...)
}

func (r *ruleset) markingChain(ifindexes []int) chain {
	hook := nftables.ChainHookForward
	if r.markOwn {
		hook = nftables.ChainHookPostrouting
	}
	return r.hooked("congestion", hook, late, r.queueRules(ifindexes))
}

func (r *ruleset) plain(name string, rules []rule) chain {
	return chain{&nftables.Chain{Table: r.table, Name: name}, rules}
}

func (r *ruleset) hooked(name string, hook *nftables.ChainHook, priority nftables.ChainPriority, rules []rule) chain {
	return chain{&nftables.Chain{Table: r.table, Name: name, Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: &priority}, rules}
}

// remove adds the table first, because deleting one that is missing fails the transaction.
func (r *ruleset) remove(c *nftables.Conn) {
	c.AddTable(r.table)
	c.DelTable(r.table)
}

// install makes the table anew, with empty chains.
func (r *ruleset) install(c *nftables.Conn) error {
	r.remove(c)
	c.AddTable(r.table)
	var sets []*nftables.Set
	for _, f := range r.families {
		if sets = append(sets, f.flows); r.trap != nil {
			sets = append(sets, f.waiting)
		}
	}
	for i, set := range sets {
		set.ID = uint32(i + 1) // or the library takes one from a counter that all hooks share, without a lock
		if err := c.AddSet(set, nil); err != nil {
			return err
		}
	}
	for _, chain := range r.chains() {
		c.AddChain(chain.Chain)
	}
	return nil
}

// intact reports whether every chain is there, with as many expressions as it was given.
// Counting rules would not do: a ruleset that nft has saved and restored may lack their targets.
func (r *ruleset) intact(found chainSummaries) bool {
	return !slices.ContainsFunc(r.chains(), func(c chain) bool {
		got := found[ownChain(c.Name)]
		return got == nil || got.expressions != len(slices.Concat(c.rules...))
	})
}

func (r *ruleset) interfaceRules(key expr.MetaKey, then ...expr.Any) (rules []rule) {
	for _, name := range r.interfaces {
		rules = append(rules, append(meta(key, padded(name)...), then...))
	}
	return rules
}

func padded(name string) []byte {
	return append([]byte(name), make([]byte, unix.IFNAMSIZ-len(name))...)
}

// recordRules meet every packet, so each starts with the test that is cheapest to fail.
func (r *ruleset) recordRules() []rule {
	// Accepting ends this table's part only; the packet still meets every other table.
	done := rule{&expr.Verdict{Kind: expr.VerdictAccept}}
	control, knock := slices.Concat(isControl(destinationPortAt), done), slices.Concat(isControl(sourcePortAt), done)
	neighbourDiscovery := slices.Concat(
		meta(expr.MetaKeyL4PROTO, unix.IPPROTO_ICMPV6),
		rule{
			load(expr.PayloadBaseTransportHeader, 0, 1),
			compare(expr.CmpOpGte, byte(ipv6.ICMPTypeRouterSolicitation)),
			compare(expr.CmpOpLte, byte(ipv6.ICMPTypeRedirect)),
		}, done)
	v4, v6 := r.families[0], r.families[1]
	return []rule{control, knock, slices.Concat(v4.record(), done), neighbourDiscovery, v6.record()}
}

// isControl matches a datagram that has AODV's port at an offset of its header.
func isControl(portAt uint32) rule {
	return append(rule{
		load(expr.PayloadBaseTransportHeader, portAt, 2),
		compare(expr.CmpOpEq, binary.BigEndian.AppendUint16(nil, aodvPort)...),
	}, meta(expr.MetaKeyL4PROTO, unix.IPPROTO_UDP)...)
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
				meta(expr.MetaKeyOIF, native(uint32(ifindex))...),
				meta(expr.MetaKeyNFPROTO, f.proto),
				rule{
					load(expr.PayloadBaseNetworkHeader, 1, 1),
					bitwise([]byte{f.ecnMask}, []byte{0}),
					compare(expr.CmpOpNeq, 0),
					r.enqueue(markQueue),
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

func bitwise(and, xor []byte) *expr.Bitwise {
	return &expr.Bitwise{SourceRegister: unix.NFT_REG_1, DestRegister: unix.NFT_REG_1, Len: uint32(len(and)), Mask: and, Xor: xor}
}

func compare(op expr.CmpOp, with ...byte) *expr.Cmp {
	return &expr.Cmp{Op: op, Register: unix.NFT_REG_1, Data: with}
}
