package nfhook

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// A packet meets three chains, in prerouting if it is forwarded and in output if it is local.
//
// "hold" comes after destination NAT. It queues a packet whose route leads to the trap, and puts
// its flow in a set.
//
// "follow" comes before connection tracking, and queues the further packets of those flows. Were
// they tracked, each would get an entry of its own, since that of the first is not yet confirmed.
// The kernel would then give each another source port, or drop it.
//
// "pass" takes the flow out of the set when its first packet goes on.
//
// A packet from the mesh that a routing rule leads to the trap is found only in forwarding. "stray" queues
// it ahead of the firewall, which might drop it before its loss could be reported.
const (
	beforeTracking = -201
	afterNAT       = -99
	lastButOne     = math.MaxInt32 - 1
)

const (
	// A verdict can only accept or drop. To get more done, it has the chain repeated with one of these marks.
	dropMark, rejectMark = 0x028e_0654, 0x028e_0655
	// rerouteBit is flipped in a local packet's mark while it is held. When a verdict changes
	// the mark, the kernel looks the route up again.
	rerouteBit = 1 << 31
	// waitingLifetime outlasts a search. It clears up after the packets that the kernel drops from a queue.
	waitingLifetime = time.Minute
	// These are IPS_DST_NAT and IP_CT_DIR_ORIGINAL.
	dnatStatus, originalDirection = 1 << 5, 0
	// dynsetDelete is NFT_DYNSET_OP_DELETE.
	dynsetDelete = 2
)

// CheckHolding returns nil if the kernel has the rules that holding takes, or else what it lacks.
// It needs CAP_NET_ADMIN, and no Hook.
func CheckHolding() (err error) {
	table := &nftables.Table{Family: nftables.TableFamilyINet, Name: tableName + "-trial"}
	for _, enqueue := range queueExpressions() {
		// The table is gone within its own transaction, and has no hook.
		c := &nftables.Conn{}
		c.AddTable(table)
		chain := c.AddChain(&nftables.Chain{Table: table, Name: "trial"})
		c.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: rule{routeInterface(), unreachable(), enqueue(forwardQueue)}})
		c.DelTable(table)
		if err = c.Flush(); err == nil {
			return nil
		}
	}
	return fmt.Errorf("the kernel needs nft_fib_inet, nft_reject_inet, and nft_queue or xt_NFQUEUE: %w", err)
}

func routeInterface() expr.Any {
	return &expr.Fib{Register: unix.NFT_REG_1, FlagDADDR: true, FlagMARK: true, ResultOIFNAME: true}
}

func unreachable() expr.Any {
	return &expr.Reject{Type: unix.NFT_REJECT_ICMPX_UNREACH, Code: unix.NFT_REJECT_ICMPX_HOST_UNREACH}
}

// holdChains lists the chains that hold packets.
func (r *ruleset) holdChains() []chain {
	if r.trap == nil {
		return nil
	}
	const forwarded, local = false, true
	refuse := r.plain("refuse", slices.Concat(r.forget(), []rule{
		append(meta(expr.MetaKeyMARK, native(rejectMark)...), unreachable()),
		{&expr.Verdict{Kind: expr.VerdictDrop}},
	}))
	refused := rule{
		&expr.Meta{Key: expr.MetaKeyMARK, Register: unix.NFT_REG_1},
		bitwise(native(^uint32(dropMark^rejectMark)), native(0)), compare(expr.CmpOpEq, native(dropMark)...), refuse.enter(),
	}
	transit, clamp := r.plain("transit", r.transitRules()), r.plain("clamp", r.clampRules())
	fromMesh := r.interfaceRules(expr.MetaKeyIIFNAME, &expr.Verdict{Kind: expr.VerdictJump, Chain: transit.Name})
	waitIn, waitOut := r.plain("wait_in", append(fromMesh, r.waitRules(forwarded)...)), r.plain("wait_out", r.waitRules(local))

	holdIn := []rule{refused, {routeInterface(), compare(expr.CmpOpEq, padded(r.trap.Name)...), waitIn.enter()}}
	if !r.host.present {
		// The trap then changes nothing for a relayed packet, so each is spared the lookup.
		holdIn = append(r.interfaceRules(expr.MetaKeyIIFNAME, &expr.Verdict{Kind: expr.VerdictAccept}), holdIn...)
	}
	holdOut := []rule{refused}
	if r.host.present {
		for _, f := range r.families {
			holdOut = append(holdOut, slices.Concat(meta(expr.MetaKeyNFPROTO, f.proto), f.viaTrap(r.trap), rule{waitOut.enter()}))
		}
	} else {
		holdOut = append(holdOut, append(meta(expr.MetaKeyOIFNAME, padded(r.trap.Name)...), waitOut.enter()))
	}
	return append(r.followChains(refused), refuse, transit, clamp, waitIn, waitOut,
		r.hooked("hold_in", nftables.ChainHookPrerouting, lastButOne, holdIn),
		r.hooked("hold_out", nftables.ChainHookOutput, afterNAT, holdOut),
		r.hooked("pass_out", nftables.ChainHookOutput, afterNAT+1, append(r.forget(), append(isSYN(), clamp.enter()))))
}

// followChains are those that only the host's own rules call for. Even an empty one costs each packet time.
func (r *ruleset) followChains(refused rule) []chain {
	if !r.host.present {
		return nil
	}
	in, out := []rule{refused}, []rule{refused}
	for _, f := range r.families {
		waits := append(f.flowKey(f.destination()), &expr.Lookup{SourceRegister: unix.NFT_REG_1, SetName: f.waiting.Name, SetID: f.waiting.ID})
		in = append(in, slices.Concat(waits, rule{r.enqueue(followerQueue)}))
		out = append(out, slices.Concat(waits, flipMark(), rule{r.enqueue(followerQueue)}))
	}
	if r.host.snat {
		// Neighbours would refuse a routing message from another address or port.
		out = append(out, append(isControl(sourcePortAt), &expr.Notrack{}))
	}
	stray := []rule{refused}
	for _, name := range r.interfaces {
		if !slices.Contains(r.exempt, name) {
			stray = append(stray, slices.Concat(
				meta(expr.MetaKeyOIFNAME, padded(r.trap.Name)...), meta(expr.MetaKeyIIFNAME, padded(name)...), rule{r.enqueue(forwardQueue)}))
		}
	}
	return []chain{
		r.hooked("stray", nftables.ChainHookForward, beforeTracking, stray),
		r.hooked("follow_in", nftables.ChainHookPrerouting, beforeTracking, in),
		r.hooked("follow_out", nftables.ChainHookOutput, beforeTracking, out),
		r.hooked("pass_in", nftables.ChainHookPrerouting, lastButOne+1, r.forget()),
	}
}

// waitRules meet a packet whose route leads to the trap.
func (r *ruleset) waitRules(local bool) (rules []rule) {
	pass := &expr.Verdict{Kind: expr.VerdictAccept}
	for _, f := range r.families {
		// The kernel routes these by other means than the lookup that has led here.
		rules = append(rules, append(meta(expr.MetaKeyNFPROTO, f.proto),
			load(expr.PayloadBaseNetworkHeader, f.srcAt+f.addrLen, 1), compare(expr.CmpOpGte, f.firstUnrouted), pass))
	}
	untranslated := forwardQueue
	if local {
		rules, untranslated = append(rules, flipMark()), localQueue
	} else {
		for _, name := range r.exempt {
			rules = append(rules, append(meta(expr.MetaKeyIIFNAME, padded(name)...), pass))
		}
	}
	if r.host.dnat {
		rules = append(rules, r.changeTranslated(unix.NFT_DYNSET_OP_UPDATE)...)
		rules = append(rules, append(isTranslated(), r.enqueue(translatedQueue)))
	}
	sentAnew := local && r.host.wantResend() // which leaves its entry behind
	if r.host.present && !sentAnew {
		rules = append(rules, r.changeWaiting(unix.NFT_DYNSET_OP_UPDATE)...)
	}
	return append(rules, rule{r.enqueue(untranslated)})
}

// transitRules return for the destinations that are held, and let the rest pass.
func (r *ruleset) transitRules() (rules []rule) {
	for _, p := range r.transit {
		rules = append(rules, append(r.boundFor(p), &expr.Verdict{Kind: expr.VerdictReturn}))
	}
	return append(rules, rule{&expr.Verdict{Kind: expr.VerdictAccept}})
}

func (r *ruleset) boundFor(p netip.Prefix) rule {
	f := r.families[0]
	if p.Addr().Is6() {
		f = r.families[1]
	}
	return append(meta(expr.MetaKeyNFPROTO, f.proto),
		load(expr.PayloadBaseNetworkHeader, f.srcAt+f.addrLen, f.addrLen),
		bitwise(net.CIDRMask(p.Bits(), p.Addr().BitLen()), make([]byte, f.addrLen)),
		compare(expr.CmpOpEq, p.Masked().Addr().AsSlice()...))
}

// clampRules lower the segment size in a local SYN to what its route allows. One that has waited
// was made for the trap, whose MTU is that of the widest link.
func (r *ruleset) clampRules() []rule {
	const maxSegmentSize = 2 // the option's kind
	clamp := rule{
		&expr.Rt{Register: unix.NFT_REG_1, Key: expr.RtTCPMSS},
		&expr.Byteorder{SourceRegister: unix.NFT_REG_1, DestRegister: unix.NFT_REG_1, Op: expr.ByteorderHton, Len: 2, Size: 2},
		&expr.Exthdr{SourceRegister: unix.NFT_REG_1, Op: expr.ExthdrOpTcpopt, Type: maxSegmentSize, Offset: 2, Len: 2},
	}
	return append(r.interfaceRules(expr.MetaKeyOIFNAME, clamp...), append(meta(expr.MetaKeyOIFNAME, padded(r.trap.Name)...), clamp...))
}

func isSYN() rule {
	const flagsAt, syn = 13, 2
	return append(meta(expr.MetaKeyL4PROTO, unix.IPPROTO_TCP),
		load(expr.PayloadBaseTransportHeader, flagsAt, 1), bitwise([]byte{syn}, []byte{0}), compare(expr.CmpOpNeq, 0))
}

// wantResend reports whether local packets have to meet the output hook again. It keeps the name
// of the first interface however a packet is rerouted.
func (o OutputRules) wantResend() bool { return o.Interface && !o.Socket }

func (r *ruleset) forget() []rule {
	if !r.host.present {
		return nil
	}
	if r.host.dnat {
		return append(r.changeWaiting(dynsetDelete), r.changeTranslated(dynsetDelete)...)
	}
	return r.changeWaiting(dynsetDelete)
}

// changeWaiting puts a packet's flow in the set, or takes it out.
func (r *ruleset) changeWaiting(operation uint32) (rules []rule) {
	for _, f := range r.families {
		rules = append(rules, append(f.flowKey(f.destination()), f.change(operation)))
	}
	return rules
}

// changeTranslated does the same by the destination that "follow" sees. Its rules would turn
// connection tracking on, so they are only for a host that has destination NAT.
func (r *ruleset) changeTranslated(operation uint32) (rules []rule) {
	for _, f := range r.families {
		rules = append(rules, slices.Concat(isTranslated(),
			rule{&expr.Ct{Key: expr.CtKeyDIRECTION, Register: unix.NFT_REG_1}, compare(expr.CmpOpEq, originalDirection)},
			f.flowKey(f.originalDestination()),
			rule{f.change(operation)}))
	}
	return rules
}

func isTranslated() rule {
	return rule{
		&expr.Ct{Key: expr.CtKeySTATUS, Register: unix.NFT_REG_1},
		bitwise(native(dnatStatus), native(0)), compare(expr.CmpOpNeq, native(0)...),
	}
}

// The fields of a flow's key that follow the source address, a register each.
// For ICMP, the type and the code stand in for the port.
const (
	protocolField = iota
	portField
	destinationField
)

func waitingSet(table *nftables.Table, name string, addr nftables.SetDatatype) *nftables.Set {
	return &nftables.Set{
		Table: table, Name: name, KeyType: nftables.MustConcatSetType(addr, nftables.TypeInetProto, nftables.TypeInetService, addr),
		Dynamic: true, HasTimeout: true, Timeout: waitingLifetime, Size: MaxFlows,
	}
}

func (f family) keyRegister(field uint32) uint32 { return unix.NFT_REG32_00 + f.addrLen/4 + field }

func (f family) flowKey(destination expr.Any) rule {
	port := load(expr.PayloadBaseTransportHeader, sourcePortAt, 2)
	port.DestRegister = f.keyRegister(portField)
	return append(meta(expr.MetaKeyNFPROTO, f.proto),
		load(expr.PayloadBaseNetworkHeader, f.srcAt, f.addrLen),
		&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: f.keyRegister(protocolField)},
		port, destination)
}

func (f family) destination() expr.Any {
	dst := load(expr.PayloadBaseNetworkHeader, f.srcAt+f.addrLen, f.addrLen)
	dst.DestRegister = f.keyRegister(destinationField)
	return dst
}

func (f family) originalDestination() expr.Any {
	key := expr.CtKey(unix.NFT_CT_DST_IP6)
	if f.proto == unix.NFPROTO_IPV4 {
		key = unix.NFT_CT_DST_IP
	}
	return originalDestination{&expr.Ct{Key: key, Register: f.keyRegister(destinationField)}}
}

func (f family) change(operation uint32) expr.Any {
	return &expr.Dynset{SrcRegKey: unix.NFT_REG_1, SetName: f.waiting.Name, SetID: f.waiting.ID, Operation: operation}
}

func (f family) viaTrap(trap *Trap) rule {
	key, hop := expr.RtNexthop6, trap.NextHop6
	if f.proto == unix.NFPROTO_IPV4 {
		key, hop = expr.RtNexthop4, trap.NextHop4
	}
	return rule{&expr.Rt{Register: unix.NFT_REG_1, Key: key}, compare(expr.CmpOpEq, hop.AsSlice()...)}
}

func flipMark() rule {
	return rule{
		&expr.Meta{Key: expr.MetaKeyMARK, Register: unix.NFT_REG_1},
		bitwise(native(math.MaxUint32), native(rerouteBit)),
		&expr.Meta{Key: expr.MetaKeyMARK, SourceRegister: true, Register: unix.NFT_REG_1},
	}
}
