package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// OnLinkMark is the SO_MARK that does for IPv6 what SO_DONTROUTE does for IPv4. A datagram that
// bears it, and names a mesh interface, goes straight to its destination on that link.
const OnLinkMark = 654

const (
	onLinkTable = 654
	// onLinkPriority comes right after the local table, so no other rule can divert a datagram.
	onLinkPriority = 1
)

// A proxy is an address of this node that it answers for on an interface that lacks it.
type proxy struct {
	addr    netip.Addr
	ifindex int
}

func (p proxy) message() *netlink.Neigh {
	return &netlink.Neigh{LinkIndex: p.ifindex, Family: netlink.FAMILY_V6, Flags: netlink.NTF_PROXY | netlink.NTF_ROUTER, IP: p.addr.AsSlice()}
}

func hasIPv6(prefixes []netip.Prefix) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Addr().Is6() })
}

// syncOnLink lets IPv6 neighbours reach each other by their mesh addresses.
// While the mesh has no IPv6 prefix, it changes nothing.
func (t *Table) syncOnLink() error {
	if !hasIPv6(t.prefixes) {
		return t.removeOnLink()
	}
	t.onLink = true
	var errs []error
	for _, l := range t.links {
		rule := netlink.NewRule()
		rule.Family, rule.Priority, rule.Protocol = netlink.FAMILY_V6, onLinkPriority, Protocol
		rule.Mark, rule.OifName, rule.Table = OnLinkMark, l.Name, onLinkTable
		if err := t.kernel.RuleAdd(rule); err != nil && !errors.Is(err, unix.EEXIST) {
			errs = append(errs, fmt.Errorf("add an IPv6 rule for %s (needs CONFIG_IPV6_MULTIPLE_TABLES): %w", l.Name, err))
		}
		if !l.Up || !hasIPv6(l.Addrs) {
			continue
		}
		// Among routes of one metric, the kernel prefers that on the interface that the sender names.
		all := netip.PrefixFrom(netip.IPv6Unspecified(), 0)
		err := t.kernel.RouteAppend(&netlink.Route{Dst: toIPNet(all), LinkIndex: l.Index, Protocol: Protocol, Table: onLinkTable})
		if err != nil && !errors.Is(err, unix.EEXIST) && !linkGone(err) {
			errs = append(errs, fmt.Errorf("add the IPv6 on-link route of %s: %w", l.Name, err))
		}
	}
	return errors.Join(append(errs, t.setProxies(t.wantedProxies()))...)
}

// wantedProxies makes up for a difference from ARP: neighbour discovery answers only for the
// addresses of the interface that is asked, and a node goes by one address on all its links.
func (t *Table) wantedProxies() (want []proxy) {
	for _, owner := range t.links {
		for _, p := range owner.Addrs {
			addr := p.Addr()
			if !addr.Is6() || !addr.IsGlobalUnicast() || !t.covers(netip.PrefixFrom(addr, addr.BitLen())) {
				continue
			}
			for _, l := range t.links {
				holds := slices.ContainsFunc(l.Addrs, func(q netip.Prefix) bool { return q.Addr() == addr })
				if l.Up && hasIPv6(l.Addrs) && !holds {
					want = append(want, proxy{addr, l.Index})
				}
			}
		}
	}
	return want
}

// setProxies writes each entry every time, because a link that flaps loses them unannounced.
func (t *Table) setProxies(want []proxy) error {
	var errs []error
	for _, p := range t.proxies {
		if slices.Contains(want, p) {
			continue
		}
		if err := t.kernel.NeighDel(p.message()); err != nil && !errors.Is(err, unix.ENOENT) && !linkGone(err) {
			errs = append(errs, fmt.Errorf("stop answering for %v: %w", p.addr, err))
		}
	}
	t.proxies = want
	for _, l := range t.links {
		if slices.ContainsFunc(want, func(p proxy) bool { return p.ifindex == l.Index }) {
			errs = append(errs, t.sysctls.answerAsProxy(l.Name))
		}
	}
	for _, p := range want {
		if err := t.kernel.NeighSet(p.message()); err != nil && !linkGone(err) {
			errs = append(errs, fmt.Errorf("answer for %v on interface %d: %w", p.addr, p.ifindex, err))
		}
	}
	return errors.Join(errs...)
}

// removeOnLink goes by the tag, so it also finds the rules and routes of an earlier Table.
func (t *Table) removeOnLink() error {
	if !t.onLink {
		return nil
	}
	t.onLink = false
	errs := []error{t.setProxies(nil)}
	// A kernel without IPv6 or without rules refuses these listings, and has nothing to remove.
	rules, _ := dump(func() ([]netlink.Rule, error) { return t.kernel.RuleList(netlink.FAMILY_V6) })
	for i, rule := range rules {
		if rule.Protocol == Protocol && rule.Table == onLinkTable {
			errs = append(errs, t.kernel.RuleDel(&rules[i]))
		}
	}
	routes, _ := dump(func() ([]netlink.Route, error) {
		filter := &netlink.Route{Table: onLinkTable, Protocol: Protocol}
		return t.kernel.RouteListFiltered(netlink.FAMILY_V6, filter, netlink.RT_FILTER_TABLE|netlink.RT_FILTER_PROTOCOL)
	})
	for _, r := range routes {
		errs = append(errs, t.kernel.RouteDel(&netlink.Route{Dst: r.Dst, LinkIndex: r.LinkIndex, Protocol: Protocol, Table: onLinkTable}))
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("remove the IPv6 on-link rules: %w", err)
	}
	return nil
}
