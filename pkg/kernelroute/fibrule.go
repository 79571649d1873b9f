package kernelroute

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// A rule is an entry of the kernel's routing policy. A selector that is zero matches all.
type rule struct {
	family   family
	priority uint32

	from, to netip.Prefix
	iif, oif string
	mark     uint32
	narrowed bool // it has some other selector
	inverted bool

	action  uint8  // FR_ACT_TO_TBL, FR_ACT_GOTO and so on
	table   uint32 // to look up
	minBits int    // a route with a shorter prefix is passed over: suppress_prefixlength, plus 1
	target  uint32 // to go to
}

func (r rule) request() request {
	var q request
	q.header[atFamily], q.header[atType] = byte(r.family), r.action
	q.header[atSrcLen], q.header[atDstLen] = byte(max(r.from.Bits(), 0)), byte(max(r.to.Bits(), 0))
	q.bytes(unix.FRA_PROTOCOL, []byte{Protocol})
	q.bytes(unix.FRA_SRC, r.from.Addr().AsSlice())
	q.bytes(unix.FRA_DST, r.to.Addr().AsSlice())
	q.number(unix.FRA_PRIORITY, r.priority)
	q.number(unix.FRA_FWMARK, r.mark)
	q.number(unix.FRA_TABLE, r.table)
	q.number(unix.FRA_GOTO, r.target)
	if r.iif != "" {
		q.bytes(unix.FRA_IIFNAME, []byte(r.iif+"\x00"))
	}
	if r.oif != "" {
		q.bytes(unix.FRA_OIFNAME, []byte(r.oif+"\x00"))
	}
	if r.minBits > 0 {
		q.bytes(unix.FRA_SUPPRESS_PREFIXLEN, binary.NativeEndian.AppendUint32(nil, uint32(r.minBits-1)))
	}
	return q
}

// addRule puts a rule last among those of its priority, even if it is there already.
func (f *fib) addRule(r rule) error {
	if err := f.change(unix.RTM_NEWRULE, netlink.Create, r.request()); err != nil {
		return fmt.Errorf("add the %v rule of priority %d: %w", r.family, r.priority, err)
	}
	return nil
}

// deleteRule removes the first copy of a rule, if there is one.
func (f *fib) deleteRule(r rule) error {
	if err := f.change(unix.RTM_DELRULE, 0, r.request()); err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("remove the %v rule of priority %d: %w", r.family, r.priority, err)
	}
	return nil
}

// rules returns those that bear the tag, and the rest, in the kernel's order.
// Its error is errors.ErrUnsupported if the kernel has no rules in that family.
func (f *fib) rules(of family) (own, foreign []rule, err error) {
	var q request
	q.header[atFamily] = byte(of)
	replies, err := f.list(unix.RTM_GETRULE, q)
	if errors.Is(err, unix.EAFNOSUPPORT) {
		err = errors.ErrUnsupported
	}
	if err != nil {
		return nil, nil, fmt.Errorf("list %v rules: %w", of, err)
	}
	for _, m := range replies {
		switch r, protocol, ok := parseRule(m.Data); {
		case !ok:
		case protocol == Protocol:
			own = append(own, r)
		default:
			foreign = append(foreign, r)
		}
	}
	return own, foreign, nil
}

// parseRule reads a struct fib_rule_hdr and its attributes.
func parseRule(b []byte) (r rule, protocol uint8, ok bool) {
	if len(b) < unix.SizeofRtMsg {
		return r, 0, false
	}
	r = rule{family: family(b[atFamily]), action: b[atType], narrowed: b[atTOS] != 0}
	r.inverted = binary.NativeEndian.Uint32(b[atFlags:])&unix.FIB_RULE_INVERT != 0
	for kind, value := range netlinkx.Attrs(b[unix.SizeofRtMsg:]).All() {
		switch kind {
		case unix.FRA_PROTOCOL:
			protocol = uint8(value.Uint32())
		case unix.FRA_PRIORITY:
			r.priority = value.Uint32()
		case unix.FRA_SRC:
			r.from = netip.PrefixFrom(value.Addr(), int(b[atSrcLen]))
		case unix.FRA_DST:
			r.to = netip.PrefixFrom(value.Addr(), int(b[atDstLen]))
		case unix.FRA_IIFNAME:
			r.iif = value.Text()
		case unix.FRA_OIFNAME:
			r.oif = value.Text()
		case unix.FRA_FWMARK:
			r.mark = value.Uint32()
		case unix.FRA_TABLE:
			r.table = value.Uint32()
		case unix.FRA_SUPPRESS_PREFIXLEN:
			r.minBits = int(int32(value.Uint32())) + 1
		case unix.FRA_GOTO:
			r.target = value.Uint32()
		case unix.FRA_FWMASK, unix.FRA_SUPPRESS_IFGROUP, unix.FRA_FLOW, unix.FRA_PAD:
		default:
			r.narrowed = true
		}
	}
	return r, protocol, true
}
