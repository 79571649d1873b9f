package daemon

import (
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
	example := netip.PrefixFrom(e.address.Addr(), 24).Masked()
	return fmt.Sprintf("the address %v does not say which addresses are in the mesh; name them, for example: --prefix %v", e.address, example)
}

// planAddresses picks the node's IPv4 addresses from its links. Without configured prefixes,
// their subnets are the mesh. The previous identity stays for as long as its address does.
func planAddresses(links []kernelroute.Interface, configured []netip.Prefix, previous addressPlan) (addressPlan, error) {
	plan := addressPlan{own: usableAddresses(links, configured), prefixes: configured}
	if len(plan.own) == 0 {
		return addressPlan{prefixes: configured}, noAddressError(links[0].Name, configured)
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

// usableAddresses takes link-local addresses only for want of others:
// DHCP clients add them unasked.
func usableAddresses(links []kernelroute.Interface, configured []netip.Prefix) []netip.Prefix {
	var global, linkLocal []netip.Prefix
	for _, l := range links {
		for _, p := range l.Addrs {
			switch addr := p.Addr(); {
			case !addr.Is4(), len(configured) > 0 && !within(configured, addr):
			case addr.IsGlobalUnicast():
				global = append(global, p)
			case addr.IsLinkLocalUnicast():
				linkLocal = append(linkLocal, p)
			}
		}
	}
	if len(global) == 0 {
		return linkLocal
	}
	return global
}

func noAddressError(name string, configured []netip.Prefix) error {
	what, example := "IPv4 address", netip.MustParsePrefix("10.9.0.1/24")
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
		return subnet.Bits() < 31 && subnet.Contains(addr) && !subnet.Contains(addr.Next())
	}
	unicast := addr.IsGlobalUnicast() || addr.IsLinkLocalUnicast()
	return unicast && within(p.prefixes, addr) && !slices.ContainsFunc(p.own, isBroadcast)
}
