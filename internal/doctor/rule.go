package doctor

import (
	"bytes"
	"encoding/binary"
	"slices"

	"mcrd/internal/netlinkx"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"
	"golang.org/x/sys/unix"
)

const (
	registerBytes = 4 * unix.NFT_REG_SIZE
	// verdictUnknown is that of a map whose key is not known. The kernel has no such verdict.
	verdictUnknown expr.VerdictKind = -100
	// verdictTranslate stands for source NAT, which ends a chain as accept does.
	verdictTranslate expr.VerdictKind = -101
)

// A machine runs one rule as the kernel would. It takes a test that it cannot decide
// to have passed, and notes the doubt.
type machine struct {
	walk
	bytes    [registerBytes]byte
	defined  [registerBytes]bool
	doubtful bool
}

// run returns the verdict of a rule, which is to continue if it does not match.
func (m *machine) run(exprs []expr.Any) expr.Verdict {
	for _, e := range exprs {
		switch e := e.(type) {
		case *expr.Verdict:
			return *e
		case *expr.Reject:
			return expr.Verdict{Kind: expr.VerdictDrop}
		case *expr.Queue:
			return expr.Verdict{Kind: expr.VerdictQueue}
		case *expr.Masq:
			return expr.Verdict{Kind: verdictTranslate}
		case *expr.NAT:
			if e.Type == expr.NATTypeSourceNAT {
				return expr.Verdict{Kind: verdictTranslate}
			}
			return expr.Verdict{Kind: expr.VerdictAccept}
		case *expr.Target:
			switch e.Name {
			case "REJECT":
				return expr.Verdict{Kind: expr.VerdictDrop}
			case "MASQUERADE", "SNAT", "NETMAP":
				return expr.Verdict{Kind: verdictTranslate}
			}
		case *expr.Lookup:
			if verdict, ends := m.search(e); ends {
				return verdict
			}
		default:
			if !m.step(e) {
				return expr.Verdict{Kind: expr.VerdictContinue}
			}
		}
	}
	return expr.Verdict{Kind: expr.VerdictContinue}
}

// step runs an expression that gives no verdict, and reports whether the rule still matches.
func (m *machine) step(e expr.Any) bool {
	switch e := e.(type) {
	case *expr.Counter, *expr.Log:
	case *expr.Immediate:
		m.store(e.Register, e.Data)
	case *expr.Meta:
		m.store(e.Register, m.packet.meta(e.Key))
	case *expr.Ct:
		var value []byte
		if e.Key == expr.CtKeySTATE {
			value = binary.NativeEndian.AppendUint32(nil, m.packet.state())
		}
		m.store(e.Register, value)
	case *expr.Payload:
		var value []byte
		if header := m.packet.header(e.Base); uint64(e.Offset)+uint64(e.Len) <= uint64(len(header)) {
			value = header[e.Offset:][:e.Len]
		}
		m.store(e.DestRegister, value)
	case *expr.Bitwise:
		m.store(e.DestRegister, masked(m.load(e.SourceRegister, int(e.Len)), e.Mask, e.Xor))
	case *expr.Cmp:
		value := m.load(e.Register, len(e.Data))
		return m.doubt(value == nil) || holds(e.Op, bytes.Compare(value, e.Data))
	case *expr.Range:
		value := m.load(e.Register, len(e.FromData))
		inside := bytes.Compare(e.FromData, value) <= 0 && bytes.Compare(value, e.ToData) <= 0
		return m.doubt(value == nil) || inside == (e.Op == expr.CmpOpEq)
	case *expr.Match:
		return m.match(e)
	default:
		m.defined, m.doubtful = [registerBytes]bool{}, true
	}
	return true
}

func (m *machine) doubt(unknown bool) bool {
	m.doubtful = m.doubtful || unknown
	return unknown
}

// match decides the commonest tests that iptables-nft leaves to xtables.
func (m *machine) match(e *expr.Match) bool {
	switch info := e.Info.(type) {
	case *xt.Udp:
		within := func(ports [2]uint16) bool { return ports[0] <= m.packet.port() && m.packet.port() <= ports[1] }
		return m.doubt(info.InvFlags != 0) || within(info.SrcPorts) && within(info.DstPorts)
	case *xt.ConntrackMtinfo3:
		const untracked = 1 << 8 // xtables gives it another bit
		state := uint16(m.packet.state())
		if m.packet.state() == expr.CtStateBitUNTRACKED {
			state = untracked
		}
		return m.doubt(info.MatchFlags&^uint16(xt.ConntrackStateAlias) != uint16(xt.ConntrackState)) ||
			(info.StateMask&state != 0) == (info.InvertFlags == 0)
	}
	m.doubt(e.Name != "comment")
	return true
}

// store takes nil for a value that is unknown. The kernel pads a value to 32 bits with zeros.
func (m *machine) store(register uint32, value []byte) {
	at := min(registerOffset(register), registerBytes)
	if value == nil {
		clear(m.defined[at:])
		return
	}
	padded := append(slices.Clone(value), make([]byte, -len(value)&3)...)
	for i := range copy(m.bytes[at:], padded) {
		m.defined[at+i] = true
	}
}

func (m *machine) load(register uint32, length int) []byte {
	at := registerOffset(register)
	if at+length > registerBytes || slices.Contains(m.defined[at:at+length], false) {
		return nil
	}
	return slices.Clone(m.bytes[at : at+length])
}

func masked(value, mask, xor []byte) []byte {
	if len(mask) != len(value) || len(xor) != len(value) {
		return nil
	}
	for i := range value {
		value[i] = value[i]&mask[i] ^ xor[i]
	}
	return value
}

func holds(op expr.CmpOp, order int) bool {
	return map[expr.CmpOp]bool{
		expr.CmpOpEq: order == 0, expr.CmpOpNeq: order != 0,
		expr.CmpOpLt: order < 0, expr.CmpOpLte: order <= 0,
		expr.CmpOpGt: order > 0, expr.CmpOpGte: order >= 0,
	}[op]
}

// A set holds keys or, if it is one of intervals, their starts and ends.
type set struct {
	elements  []nftables.SetElement
	intervals bool
}

// search runs a lookup, and reports whether that ends the rule.
func (m *machine) search(e *expr.Lookup) (verdict expr.Verdict, ends bool) {
	element, certain := m.lookup(e)
	givesVerdict := e.IsDestRegSet && e.DestRegister == unix.NFT_REG_VERDICT
	switch {
	case !certain && givesVerdict:
		m.doubtful = true
		return expr.Verdict{Kind: verdictUnknown}, true
	case !certain:
		m.doubtful = true
	case (element != nil) == e.Invert:
		return expr.Verdict{Kind: expr.VerdictContinue}, true
	case givesVerdict && element != nil:
		return mappedVerdict(element.Val), true
	}
	if e.IsDestRegSet {
		m.store(e.DestRegister, nil)
	}
	return expr.Verdict{}, false
}

// lookup returns the element that holds the register's value, or nil, and whether that is certain.
func (m *machine) lookup(e *expr.Lookup) (element *nftables.SetElement, certain bool) {
	s, ok := m.sets[objectIn(m.table, e.SetName)]
	if !ok || len(s.elements) == 0 {
		return nil, ok
	}
	key := m.load(e.SourceRegister, len(s.elements[0].Key))
	for i, candidate := range s.elements {
		order := bytes.Compare(candidate.Key, key)
		if order > 0 || order < 0 && !s.intervals {
			continue
		}
		// Where one interval ends and the next starts, the start counts.
		if element == nil || bytes.Compare(candidate.Key, element.Key) > 0 || bytes.Equal(candidate.Key, element.Key) && element.IntervalEnd {
			element = &s.elements[i]
		}
	}
	if element != nil && element.IntervalEnd {
		element = nil
	}
	return element, key != nil
}

// mappedVerdict reads the value of an element of a verdict map. What cannot be read decides nothing.
func mappedVerdict(value netlinkx.Attrs) expr.Verdict {
	if len(value.Get(unix.NFTA_VERDICT_CODE)) != 4 {
		return expr.Verdict{Kind: expr.VerdictContinue}
	}
	return expr.Verdict{Kind: expr.VerdictKind(int32(value.BigEndian32(unix.NFTA_VERDICT_CODE))), Chain: value.Text(unix.NFTA_VERDICT_CHAIN)}
}
