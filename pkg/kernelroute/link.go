package kernelroute

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// An Interface is the state of one mesh interface.
type Interface struct {
	// Name is the one that the caller gave.
	Name string
	// Index is the kernel's number for the interface, or 0 while it does not exist.
	Index int
	// Up means that the interface is enabled and has a carrier.
	Up bool
	// MTU and MAC are zero while it does not exist.
	MTU int
	MAC net.HardwareAddr
	// Addrs are its usable addresses, with their prefix lengths, in the kernel's order.
	Addrs []netip.Prefix
	// Leased are those of Addrs that expire, as the ones from DHCP and router advertisements do.
	Leased []netip.Prefix
	// Duplicates are the addresses that it cannot use, since IPv6 has found them on a neighbour.
	Duplicates []netip.Prefix
}

// Interfaces returns the mesh interfaces as Open or the last Sync found them,
// in the order of Options.Interfaces.
func (t *Table) Interfaces() []Interface {
	t.mu.Lock()
	defer t.mu.Unlock()
	links := slices.Clone(t.links)
	for i := range links {
		links[i].Addrs, links[i].Leased = slices.Clone(links[i].Addrs), slices.Clone(links[i].Leased)
		links[i].MAC, links[i].Duplicates = slices.Clone(links[i].MAC), slices.Clone(links[i].Duplicates)
	}
	return links
}

// checkName applies the kernel's rule for names, which also makes them safe in a sysctl's path.
func checkName(name string) error {
	if name == "" || len(name) >= unix.IFNAMSIZ || strings.ContainsAny(name, "/: \t\r\n\x00") ||
		slices.Contains([]string{".", "..", "all", "default", TrapName}, name) {
		return fmt.Errorf("%q cannot be the name of a mesh interface", name)
	}
	return nil
}

// ReadInterfaces returns the state of the named interfaces. It needs no privilege and no Table.
func ReadInterfaces(names []string) ([]Interface, error) {
	return (&Table{names: names, kernel: new(netlink.Handle)}).readInterfaces()
}

func (t *Table) readInterfaces() ([]Interface, error) {
	addrs, err := dump(func() ([]netlink.Addr, error) { return t.kernel.AddrList(nil, netlink.FAMILY_ALL) })
	if err != nil {
		return nil, fmt.Errorf("list addresses: %w", err)
	}
	links := make([]Interface, len(t.names))
	for i, name := range t.names {
		links[i].Name = name
		link, err := t.kernel.LinkByName(name)
		if linkGone(err) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("read interface %s: %w", name, err)
		}
		attrs := link.Attrs()
		links[i].Index, links[i].MTU, links[i].MAC = attrs.Index, attrs.MTU, attrs.HardwareAddr
		// IFF_RUNNING would do, but it can follow the carrier by a second.
		links[i].Up = attrs.RawFlags&unix.IFF_UP != 0 && attrs.RawFlags&unix.IFF_LOWER_UP != 0
		for _, a := range addrs {
			if a.LinkIndex == attrs.Index && a.Flags&unix.IFA_F_DADFAILED != 0 {
				links[i].Duplicates = append(links[i].Duplicates, toPrefix(a.IPNet))
			}
			if a.LinkIndex == attrs.Index && a.Flags&unix.IFA_F_TENTATIVE == 0 {
				links[i].Addrs = append(links[i].Addrs, toPrefix(a.IPNet))
				if a.Flags&unix.IFA_F_PERMANENT == 0 {
					links[i].Leased = append(links[i].Leased, toPrefix(a.IPNet))
				}
			}
		}
	}
	return links, nil
}

// source picks the address that local packets for dst should carry: one that the mesh can
// route back to. It returns the zero Addr if the mesh interfaces have none of that family.
func (t *Table) source(dst netip.Addr) netip.Addr {
	var best netip.Addr
	bestRank := -1
	for _, link := range t.links {
		for _, p := range link.Addrs {
			addr := p.Addr()
			if addr.Is4() != dst.Is4() || addr.Is6() && addr.IsLinkLocalUnicast() {
				continue
			}
			if rank := t.sourceRank(addr, dst); rank > bestRank {
				best, bestRank = addr, rank
			}
		}
	}
	return best
}

// sourceRank prefers an address in the destination's own mesh prefix, then one in any other.
func (t *Table) sourceRank(addr, dst netip.Addr) int {
	rank := 0
	for _, p := range t.prefixes {
		switch {
		case p.Bits() == 0 || !p.Contains(addr):
		case p.Contains(dst):
			return 2
		default:
			rank = 1
		}
	}
	return rank
}

// linkGone reports whether err only says that an interface is down or missing.
// Its return is announced, so such an error needs neither a report nor a retry.
func linkGone(err error) bool {
	var missing netlink.LinkNotFoundError
	return errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENODEV) || errors.As(err, &missing)
}

// dump repeats a listing that a concurrent change has made inconsistent.
func dump[T any](list func() ([]T, error)) (items []T, err error) {
	for range 5 {
		if items, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return items, err
}

func toAddr(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	return addr.Unmap()
}

func toPrefix(n *net.IPNet) netip.Prefix {
	if n == nil {
		return netip.Prefix{}
	}
	bits, _ := n.Mask.Size()
	return netip.PrefixFrom(toAddr(n.IP), bits)
}

func toIPNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
