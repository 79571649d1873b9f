package daemon

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/kernelroute"
)

// A family is a version of IP, by its name.
type family string

const (
	familyIPv4 family = "IPv4"
	familyIPv6 family = "IPv6"
)

func familyOf(addr netip.Addr) family {
	if addr.Is6() {
		return familyIPv6
	}
	return familyIPv4
}

// among returns the prefixes that belong to the family.
func (f family) among(prefixes []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(prefixes), func(p netip.Prefix) bool { return familyOf(p.Addr()) != f })
}

// everywhere returns the family's default prefix.
func (f family) everywhere() netip.Prefix { return netip.PrefixFrom(f.example().Addr(), 0).Masked() }

// example returns an address such as an operator might give a node.
func (f family) example() netip.Prefix {
	if f == familyIPv6 {
		return netip.MustParsePrefix("fd00:9::1/64")
	}
	return netip.MustParsePrefix("10.9.0.1/24")
}

// wanted reports whether the mesh is meant to carry the family. Configured prefixes say so,
// or else the addresses do. With no address at all, the node waits for one of IPv4.
func (f family) wanted(links []kernelroute.Interface, configured []netip.Prefix) bool {
	if len(configured) > 0 {
		return len(f.among(configured)) > 0
	}
	return len(usableAddresses(f, links, nil)) > 0 || f == familyIPv4 && !familyIPv6.wanted(links, nil)
}

// MeshPrefixes returns the ranges that a daemon would route with these interfaces and configured
// prefixes, and the reason for each family in which it would wait for an address.
func MeshPrefixes(links []kernelroute.Interface, configured []netip.Prefix) (prefixes []netip.Prefix, problems []error) {
	for _, f := range []family{familyIPv4, familyIPv6} {
		if !f.wanted(links, configured) {
			continue
		}
		plan, err := planAddresses(f, links, configured, addressPlan{})
		if prefixes = append(prefixes, plan.prefixes...); err != nil {
			problems = append(problems, err)
		}
	}
	return prefixes, problems
}

// requirePrefix refuses a node whose addresses leave it nothing to route.
// An address may yet come, but no prefix will.
func (d *daemon) requirePrefix() error {
	prefixes, problems := MeshPrefixes(d.table.Interfaces(), d.cfg.Prefixes)
	if err := cmp.Or(problems...); len(prefixes) == 0 && errors.As(err, new(noPrefixError)) {
		return err
	}
	return nil
}

// openIPv6 adds the IPv6 router once it is wanted, so that an IPv4 mesh has no trace of one.
func (d *daemon) openIPv6(links []kernelroute.Interface) {
	if d.routers[len(d.routers)-1].family == familyIPv6 || !familyIPv6.wanted(links, d.cfg.Prefixes) {
		return
	}
	conn, err := udplink.Listen6(kernelroute.OnLinkMark)
	if err != nil {
		d.lack(string(familyIPv6), err.Error())
		return
	}
	d.regain(string(familyIPv6))
	d.conn6 = conn
	d.routers = append(d.routers, newRouter(d, conn, familyIPv6))
	d.readers.Go(func() { pump(d, conn.Receive, d.datagrams) })
}

// closeIPv6 has a fixed place among the undoings, because the router may open at any time
// and must still have its socket when it stops.
func (d *daemon) closeIPv6() error {
	if d.conn6 == nil {
		return nil
	}
	return d.conn6.Close()
}
