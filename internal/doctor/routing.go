package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

// A hostRoute is a route that is not mcrd's.
type hostRoute struct {
	dst           netip.Prefix
	table, metric uint32
	kind          int
	ifindex       int
	connected     bool // it has no next hop
	learnt        bool // by a routing daemon
}

func (r hostRoute) String() string {
	if r.kind != unix.RTN_UNICAST {
		return fmt.Sprintf("the route that refuses %v", r.dst)
	}
	return fmt.Sprintf("the route to %v by %s", r.dst, interfaceName(r.ifindex))
}

func interfaceName(index int) string {
	if ifi, err := net.InterfaceByIndex(index); err == nil {
		return ifi.Name
	}
	return "another interface"
}

// A hostRouting is a copy of the routes and rules that are not mcrd's, in the kernel's order.
type hostRouting struct {
	routes []hostRoute
	rules  []netlink.Rule
}

func readHostRouting() (h hostRouting, err error) {
	for _, family := range []int{netlink.FAMILY_V4, netlink.FAMILY_V6} {
		err := netlink.RouteListFilteredIter(family, &netlink.Route{}, netlink.RT_FILTER_TABLE, func(r netlink.Route) bool {
			if len(r.MultiPath) > 0 {
				r.LinkIndex, r.Gw = r.MultiPath[0].LinkIndex, r.MultiPath[0].Gw
			}
			if r.Protocol != kernelroute.Protocol {
				h.routes = append(h.routes, hostRoute{
					dst: toPrefix(r.Dst), table: uint32(r.Table), metric: uint32(r.Priority), kind: r.Type, ifindex: r.LinkIndex,
					connected: r.Gw == nil && r.Via == nil,
					learnt:    r.Protocol > unix.RTPROT_STATIC && r.Protocol != unix.RTPROT_RA && r.Protocol != unix.RTPROT_DHCP,
				})
			}
			return true
		})
		if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) {
			return h, fmt.Errorf("list routes: %w", err)
		}
		rules, _ := netlink.RuleList(family) // a kernel without policy routing has none
		h.rules = append(h.rules, slices.DeleteFunc(rules, func(r netlink.Rule) bool { return r.Protocol == kernelroute.Protocol })...)
	}
	return h, nil
}

func toPrefix(n *net.IPNet) netip.Prefix {
	if n == nil {
		return netip.Prefix{}
	}
	addr, _ := netip.AddrFromSlice(n.IP)
	bits, size := n.Mask.Size()
	if size == 8*net.IPv4len {
		addr = addr.Unmap()
	}
	return netip.PrefixFrom(addr, bits)
}

func contains(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// best returns the route of a table that wins for the whole of dst.
func (h hostRouting) best(table uint32, dst netip.Prefix) (best hostRoute, found bool) {
	for _, r := range h.routes {
		if r.table == table && contains(r.dst, dst) && (!found || cmp.Or(r.dst.Bits()-best.dst.Bits(), cmp.Compare(best.metric, r.metric)) > 0) {
			best, found = r, true
		}
	}
	return best, found && best.kind != unix.RTN_THROW
}

func (h hostRouting) rulesFor(p netip.Prefix) []netlink.Rule {
	return slices.DeleteFunc(slices.Clone(h.rules), func(r netlink.Rule) bool { return (r.Family == netlink.FAMILY_V4) != p.Addr().Is4() })
}

// A lookup is that of an unmarked packet for the mesh. Its source may be yet to be chosen.
type lookup struct {
	iif string
	src netip.Addr
	dst netip.Prefix
}

func (l lookup) matches(r netlink.Rule) bool {
	selected := (r.Src == nil || toPrefix(r.Src).Contains(l.src)) && (r.Dst == nil || contains(toPrefix(r.Dst), l.dst)) &&
		(r.IifName == "" || r.IifName == l.iif) && !isNarrow(r)
	return selected != r.Invert
}

// isNarrow reports whether a rule selects by more than addresses and the input interface.
func isNarrow(r netlink.Rule) bool {
	return r.Mark != 0 || r.OifName != "" || r.Tos != 0 || r.IPProto != 0 || r.Sport != nil || r.Dport != nil || r.UIDRange != nil || r.TunID != 0
}

func isSpecific(r netlink.Rule) bool {
	return r.Src != nil || r.Dst != nil || r.IifName != "" || isNarrow(r)
}

// taker returns the rule that ends a lookup before it reaches a table, or nil.
func (h hostRouting) taker(rules []netlink.Rule, l lookup, table uint32) (_ *netlink.Rule, reached bool) {
	resume := 0
	for i, r := range rules {
		switch {
		case r.Priority < resume || !l.matches(r) || r.Table == unix.RT_TABLE_LOCAL:
		case r.Goto >= 0:
			resume = r.Goto
		case uint32(r.Table) == table:
			if r.SuppressPrefixlen < l.dst.Bits() {
				return nil, true
			}
		case r.Table == 0: // a refusal, unless it is the rule for VRFs
			if isSpecific(r) {
				return &rules[i], false
			}
		default:
			if route, ok := h.best(uint32(r.Table), l.dst); ok && route.dst.Bits() > r.SuppressPrefixlen {
				return &rules[i], false
			}
		}
	}
	return nil, false
}
