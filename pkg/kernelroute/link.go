package kernelroute

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// An Interface is the state of one mesh interface.
type Interface struct {
	// Name is the one that the caller gave, or the kernel's if a pattern matched it.
	Name string
	// Index is the kernel's number for the interface, or 0 while it does not exist.
	Index int
	// Up means that the interface is enabled and has a carrier.
	Up bool
	// MTU and MAC are zero while it does not exist.
	MTU int
	MAC net.HardwareAddr
	// Master names the bridge, bond or VRF of which it is a port, if any.
	Master string
	// Addrs are its usable addresses, with their prefix lengths, in the kernel's order.
	Addrs []netip.Prefix
	// Leased are those of Addrs that expire, as the ones from DHCP and router advertisements do.
	Leased []netip.Prefix
	// Duplicates are the addresses that it cannot use, since IPv6 has found them on a neighbour.
	Duplicates []netip.Prefix
}

// Interfaces returns the mesh interfaces as Open or the last Sync found them, each once, in the
// order of the names. A plain name is listed whether or not it exists. A pattern gives the
// interfaces that exist and match it, but never the loopback interface, the trap or a monitor.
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

// SetInterfaces changes the names of the mesh interfaces, which may be patterns as in [Options].
// An interface that no name matches any more gets its sysctls back, and loses its routes and rules.
func (t *Table) SetInterfaces(patterns []string) error {
	return t.update(func() error { return t.setInterfaces(patterns) })
}

func (t *Table) setInterfaces(patterns []string) error {
	if err := checkNames(patterns); err != nil {
		return err
	}
	t.names = slices.Clone(patterns)
	dropped := func(hop nextHop) bool {
		return !slices.ContainsFunc(patterns, func(pattern string) bool { return matches(pattern, hop.link) })
	}
	maps.DeleteFunc(t.routes, func(_ netip.Prefix, hop nextHop) bool { return dropped(hop) })
	for from, b := range t.bindings {
		if dropped(b.hop) {
			t.bindings[from] = binding{table: b.table}
		}
	}
	return nil
}

// indexOf returns 0 for an interface that does not exist.
func (t *Table) indexOf(name string) int {
	if i := slices.IndexFunc(t.links, func(l Interface) bool { return l.Name == name }); i >= 0 {
		return t.links[i].Index
	}
	return 0
}

func (t *Table) nameOf(ifindex int) (name string, isMesh bool) {
	if i := slices.IndexFunc(t.links, func(l Interface) bool { return l.Index == ifindex }); i >= 0 && ifindex != 0 {
		return t.links[i].Name, true
	}
	return "", false
}

func isPattern(name string) bool { return strings.ContainsAny(name, `*?[\`) }

func matches(pattern, name string) bool {
	ok, _ := path.Match(pattern, name) // a malformed pattern matches nothing
	return ok
}

// checkNames applies the kernel's rule for names, which also makes them safe in a sysctl's path.
func checkNames(names []string) error {
	if len(names) == 0 {
		return errors.New("no mesh interface given")
	}
	for _, name := range names {
		if name == "" || len(name) >= unix.IFNAMSIZ && !isPattern(name) || strings.ContainsAny(name, "/: \t\r\n\x00") ||
			slices.Contains([]string{".", "..", "all", "default", TrapName}, name) {
			return fmt.Errorf("%q cannot be the name of a mesh interface", name)
		}
		if _, err := path.Match(name, ""); err != nil {
			return fmt.Errorf("mesh interface %q: %w", name, err)
		}
	}
	return nil
}

// ReadInterfaces returns the state of the named interfaces, as [Table.Interfaces] lists them.
// It needs no privilege and no Table.
func ReadInterfaces(names []string) ([]Interface, error) {
	return readInterfaces(new(netlink.Handle), names)
}

func readInterfaces(kernel *netlink.Handle, names []string) ([]Interface, error) {
	addrs, err := dump(func() ([]netlink.Addr, error) { return kernel.AddrList(nil, netlink.FAMILY_ALL) })
	if err != nil {
		return nil, fmt.Errorf("list addresses: %w", err)
	}
	if names, err = expand(kernel, names); err != nil {
		return nil, err
	}
	links := make([]Interface, 0, len(names))
	for _, name := range names {
		l, err := readInterface(kernel, name, addrs)
		if err != nil {
			return nil, fmt.Errorf("read interface %s: %w", name, err)
		}
		// An interface may have alternative names.
		if !slices.ContainsFunc(links, func(m Interface) bool { return m.Name == l.Name || m.Index == l.Index && l.Index != 0 }) {
			links = append(links, l)
		}
	}
	return links, nil
}

// expand replaces each pattern by the names that it matches.
func expand(kernel *netlink.Handle, patterns []string) (names []string, err error) {
	if !slices.ContainsFunc(patterns, isPattern) {
		return patterns, nil
	}
	present, err := dump(kernel.LinkList)
	if err != nil {
		return nil, fmt.Errorf("list interfaces: %w", err)
	}
	for _, pattern := range patterns {
		if !isPattern(pattern) {
			names = append(names, pattern)
			continue
		}
		for _, link := range present {
			l := link.Attrs()
			if matches(pattern, l.Name) && l.Name != TrapName && l.Flags&net.FlagLoopback == 0 && l.EncapType != "ieee802.11/radiotap" {
				names = append(names, l.Name)
			}
		}
	}
	return names, nil
}

func readInterface(kernel *netlink.Handle, name string, addrs []netlink.Addr) (Interface, error) {
	l := Interface{Name: name}
	link, err := kernel.LinkByName(name)
	if linkGone(err) {
		return l, nil
	}
	if err != nil {
		return l, err
	}
	attrs := link.Attrs()
	l.Index, l.MTU, l.MAC = attrs.Index, attrs.MTU, attrs.HardwareAddr
	// IFF_RUNNING would do, but it can follow the carrier by a second.
	l.Up = attrs.RawFlags&unix.IFF_UP != 0 && attrs.RawFlags&unix.IFF_LOWER_UP != 0
	if attrs.MasterIndex != 0 {
		if master, err := kernel.LinkByIndex(attrs.MasterIndex); err == nil {
			l.Master = master.Attrs().Name
		}
	}
	for _, a := range addrs {
		if a.LinkIndex == l.Index && a.Flags&unix.IFA_F_DADFAILED != 0 {
			l.Duplicates = append(l.Duplicates, toPrefix(a.IPNet))
		}
		if a.LinkIndex == l.Index && a.Flags&unix.IFA_F_TENTATIVE == 0 {
			l.Addrs = append(l.Addrs, toPrefix(a.IPNet))
			if a.Flags&unix.IFA_F_PERMANENT == 0 {
				l.Leased = append(l.Leased, toPrefix(a.IPNet))
			}
		}
	}
	return l, nil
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

const dumpTries = 5

// dump repeats a listing that a concurrent change has made inconsistent.
func dump[T any](list func() ([]T, error)) (items []T, err error) {
	for range dumpTries {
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
