package addrplan

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"mcrd/pkg/kernelroute"
)

// A Plan is who a node is, and which addresses make up its mesh.
type Plan struct {
	Own      []netip.Prefix // with the lengths they have on their interfaces; the first is the identity
	Prefixes []netip.Prefix
}

// A NoPrefixError means that an address does not tell the extent of the mesh, and nothing else does.
type NoPrefixError struct{ address netip.Prefix }

func (e NoPrefixError) Error() string {
	addr := e.address.Addr()
	example := netip.PrefixFrom(addr, FamilyOf(addr).example().Bits()).Masked()
	return fmt.Sprintf("the address %v does not say which addresses are in the mesh; name them, for example: --prefix %v", e.address, example)
}

// Make picks the node's addresses of one family from its links. Without configured prefixes,
// their subnets are the mesh. The previous identity stays for as long as its address does.
func Make(f Family, links []kernelroute.Interface, configured []netip.Prefix, previous Plan) (Plan, error) {
	plan := Plan{Own: usableAddresses(f, links, configured), Prefixes: f.Among(configured)}
	if len(plan.Own) == 0 {
		if len(links) == 0 {
			return plan, errors.New("no interface matches; make one, or correct --interface")
		}
		return plan, noAddressError(f, links[0].Name, plan.Prefixes)
	}
	wasIdentity := func(p netip.Prefix) bool { return p.Addr() == previous.Identity() }
	if i := slices.IndexFunc(plan.Own, wasIdentity); i > 0 {
		identity := plan.Own[i]
		plan.Own = slices.Insert(slices.Delete(plan.Own, i, i+1), 0, identity)
	}
	if len(configured) > 0 {
		return plan, nil
	}
	plan.Prefixes = nil
	for _, p := range plan.Own {
		if !p.IsSingleIP() && !slices.Contains(plan.Prefixes, p.Masked()) {
			plan.Prefixes = append(plan.Prefixes, p.Masked())
		}
	}
	if len(plan.Prefixes) == 0 {
		return Plan{}, NoPrefixError{plan.Own[0]}
	}
	return plan, nil
}

// usableAddresses takes IPv4 link-local addresses only for want of others: DHCP clients add them
// unasked. So does any router with its IPv6 advertisements, whose addresses need a configured prefix.
func usableAddresses(f Family, links []kernelroute.Interface, configured []netip.Prefix) []netip.Prefix {
	var global, linkLocal []netip.Prefix
	for _, l := range links {
		for _, p := range l.Addrs {
			switch addr := p.Addr(); {
			case FamilyOf(addr) != f, len(configured) > 0 && !Within(configured, addr):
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

func noAddressError(f Family, name string, configured []netip.Prefix) error {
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

// Within reports whether any of the prefixes holds addr.
func Within(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Identity returns the zero Addr if the node has no address.
func (p Plan) Identity() netip.Addr {
	if len(p.Own) == 0 {
		return netip.Addr{}
	}
	return p.Own[0].Addr()
}

// Addrs lists each address once, although several interfaces may share it.
func (p Plan) Addrs() []netip.Addr {
	var addrs []netip.Addr
	for _, own := range p.Own {
		if !slices.Contains(addrs, own.Addr()) {
			addrs = append(addrs, own.Addr())
		}
	}
	return addrs
}

// Owns reports whether addr is one of the node's.
func (p Plan) Owns(addr netip.Addr) bool {
	return slices.ContainsFunc(p.Own, func(own netip.Prefix) bool { return own.Addr() == addr })
}

// Accepts reports whether addr can be a node of the mesh.
func (p Plan) Accepts(addr netip.Addr) bool {
	isBroadcast := func(subnet netip.Prefix) bool {
		if addr.Is6() { // the nearest thing is the anycast address of the subnet's routers
			return subnet.Bits() < 127 && subnet.Masked().Addr() == addr
		}
		return subnet.Bits() < 31 && subnet.Contains(addr) && !subnet.Contains(addr.Next())
	}
	unicast := addr.IsGlobalUnicast() || addr.Is4() && addr.IsLinkLocalUnicast()
	return unicast && Within(p.Prefixes, addr) && !slices.ContainsFunc(p.Own, isBroadcast)
}

// Ranges are where the node looks for addresses. Under a default prefix alone, its own subnets are
// named as well: being longer, they keep a gateway's route from taking the mesh's addresses.
func (p Plan) Ranges() []netip.Prefix {
	ranges := slices.Clone(p.Prefixes)
	for _, own := range p.Own {
		named := slices.ContainsFunc(ranges, func(r netip.Prefix) bool { return r.Bits() > 0 && r.Contains(own.Addr()) })
		if !named && !own.IsSingleIP() {
			ranges = append(ranges, own.Masked())
		}
	}
	return ranges
}

// Plans holds a Plan for each family that the mesh is meant to carry.
type Plans []Plan

// MakeAll also returns the reason for each family in which a daemon would wait for an address.
func MakeAll(links []kernelroute.Interface, configured []netip.Prefix) (plans Plans, problems []error) {
	for _, f := range []Family{IPv4, IPv6} {
		if !f.Wanted(links, configured) {
			continue
		}
		plan, err := Make(f, links, configured, Plan{})
		if plans = append(plans, plan); err != nil {
			problems = append(problems, err)
		}
	}
	return plans, problems
}

// Prefixes returns those of every family.
func (plans Plans) Prefixes() (all []netip.Prefix) {
	for _, p := range plans {
		all = append(all, p.Prefixes...)
	}
	return all
}

// Trapped returns the ranges whose packets come to the daemon when they have no route: the plans'
// and some more. It leaves out what the node announces, which its own kernel knows the way to.
func (plans Plans) Trapped(more, announced []netip.Prefix) []netip.Prefix {
	all := slices.Clone(more)
	for _, p := range plans {
		all = append(all, p.Ranges()...)
	}
	slices.SortFunc(all, netip.Prefix.Compare)
	return slices.DeleteFunc(slices.Compact(all), func(p netip.Prefix) bool { return slices.Contains(announced, p) })
}
