package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"mcrd/pkg/kernelroute"
)

// An addressPlan is who a node is, and which addresses make up its mesh.
type addressPlan struct {
	own      []netip.Prefix // with the lengths they have on their interfaces; the first is the identity
	prefixes []netip.Prefix
}

// A noPrefixError means that an address does not tell the extent of the mesh, and nothing else does.
type noPrefixError struct{ address netip.Prefix }

func (e noPrefixError) Error() string {
	addr := e.address.Addr()
	example := netip.PrefixFrom(addr, familyOf(addr).example().Bits()).Masked()
	return fmt.Sprintf("the address %v does not say which addresses are in the mesh; name them, for example: --prefix %v", e.address, example)
}

// planAddresses picks the node's addresses of one family from its links. Without configured prefixes,
// their subnets are the mesh. The previous identity stays for as long as its address does.
func planAddresses(f family, links []kernelroute.Interface, configured []netip.Prefix, previous addressPlan) (addressPlan, error) {
	plan := addressPlan{own: usableAddresses(f, links, configured), prefixes: f.among(configured)}
	if len(plan.own) == 0 {
		if len(links) == 0 {
			return plan, errors.New("no interface matches; make one, or correct --interface")
		}
		return plan, noAddressError(f, links[0].Name, plan.prefixes)
	}
	wasIdentity := func(p netip.Prefix) bool { return p.Addr() == previous.identity() }
	if i := slices.IndexFunc(plan.own, wasIdentity); i > 0 {
		identity := plan.own[i]
		plan.own = slices.Insert(slices.Delete(plan.own, i, i+1), 0, identity)
	}
	if len(configured) > 0 {
		return plan, nil
	}
	plan.prefixes = nil
	for _, p := range plan.own {
		if !p.IsSingleIP() && !slices.Contains(plan.prefixes, p.Masked()) {
			plan.prefixes = append(plan.prefixes, p.Masked())
		}
	}
	if len(plan.prefixes) == 0 {
		return addressPlan{}, noPrefixError{plan.own[0]}
	}
	return plan, nil
}

// usableAddresses takes IPv4 link-local addresses only for want of others: DHCP clients add them
// unasked. So does any router with its IPv6 advertisements, whose addresses need a configured prefix.
func usableAddresses(f family, links []kernelroute.Interface, configured []netip.Prefix) []netip.Prefix {
	var global, linkLocal []netip.Prefix
	for _, l := range links {
		for _, p := range l.Addrs {
			switch addr := p.Addr(); {
			case familyOf(addr) != f, len(configured) > 0 && !within(configured, addr):
			case addr.Is6() && len(configured) == 0 && slices.Contains(l.Leased, p):
			case addr.IsGlobalUnicast():
				global = append(global, p)
			case addr.Is4() && addr.IsLinkLocalUnicast():
				linkLocal = append(linkLocal, p)
			}
		}
	}
	if len(global) == 0 {
		return linkLocal
	}
	return global
}

func noAddressError(f family, name string, configured []netip.Prefix) error {
	what, example := string(f)+" address", f.example()
	if len(configured) > 0 {
		var texts []string
		for _, p := range configured {
			texts = append(texts, p.String())
		}
		what = "address in " + strings.Join(texts, " or ")
		if first := configured[0]; first.Bits() > 0 && !first.IsSingleIP() {
			example = netip.PrefixFrom(first.Addr().Next(), first.Bits())
		}
	}
	return fmt.Errorf("%s has no %s; add one, for example: ip addr add %v dev %s", name, what, example, name)
}

func within(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// identity returns the zero Addr if the node has no address.
func (p addressPlan) identity() netip.Addr {
	if len(p.own) == 0 {
		return netip.Addr{}
	}
	return p.own[0].Addr()
}

// addrs lists each address once, although several interfaces may share it.
func (p addressPlan) addrs() []netip.Addr {
	var addrs []netip.Addr
	for _, own := range p.own {
		if !slices.Contains(addrs, own.Addr()) {
			addrs = append(addrs, own.Addr())
		}
	}
	return addrs
}

// accepts reports whether addr can be a node of the mesh.
func (p addressPlan) accepts(addr netip.Addr) bool {
	isBroadcast := func(subnet netip.Prefix) bool {
		if addr.Is6() { // the nearest thing is the anycast address of the subnet's routers
			return subnet.Bits() < 127 && subnet.Masked().Addr() == addr
		}
		return subnet.Bits() < 31 && subnet.Contains(addr) && !subnet.Contains(addr.Next())
	}
	unicast := addr.IsGlobalUnicast() || addr.Is4() && addr.IsLinkLocalUnicast()
	return unicast && within(p.prefixes, addr) && !slices.ContainsFunc(p.own, isBroadcast)
}
