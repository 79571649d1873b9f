package doctor

import (
	"fmt"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"mcrd/internal/addrplan"
	"mcrd/pkg/kernelroute"
)

const sysctlRoot = "/proc/sys/net"

// A sysctl is a setting of one interface, or of "all", in one family.
type sysctl struct{ family, scope, name string }

// read returns "" for a setting that does not exist.
func (s sysctl) read() string {
	value, _ := os.ReadFile(path.Join(sysctlRoot, s.family, "conf", s.scope, s.name))
	return strings.TrimSpace(string(value))
}

// String follows sysctl(8), which writes the dot in a name such as eth0.2 as a slash.
func (s sysctl) String() string {
	return fmt.Sprintf("net.%s.conf.%s.%s", s.family, strings.ReplaceAll(s.scope, ".", "/"), s.name)
}

func (s sysctl) command(value string) string { return fmt.Sprintf("sysctl -w %v=%s", s, value) }

// A need is a value that the daemon gives a sysctl.
type need struct {
	sysctl
	value string
}

func (e *exam) checkSysctls() {
	var forwarding, redirects, filters []need
	for _, family := range e.families() {
		forwarding = append(forwarding, need{sysctl{family, "all", "forwarding"}, "1"})
		for _, l := range e.links {
			forwarding = append(forwarding, need{sysctl{family, l.Name, "forwarding"}, "1"})
			redirects = append(redirects, need{sysctl{family, l.Name, "accept_redirects"}, "0"})
		}
	}
	if slices.Contains(e.families(), "ipv4") {
		redirects = append(redirects, need{sysctl{"ipv4", "all", "send_redirects"}, "0"})
		for _, l := range e.links {
			redirects = append(redirects, need{sysctl{"ipv4", l.Name, "send_redirects"}, "0"})
			// The greater of the two values counts, and only 1 is strict.
			all, own := sysctl{"ipv4", "all", "rp_filter"}, sysctl{"ipv4", l.Name, "rp_filter"}
			if max(all.read(), own.read()) == "1" {
				filters = append(filters, need{own, map[string]string{"0": "0", "1": "2"}[all.read()]})
			}
			e.checkARP(l)
		}
	}
	e.require("forwarding", forwarding, "forwarding is on", "the node relays nothing")
	e.require("redirects", redirects, "ICMP redirects are off", "redirects lead packets to nodes that are out of range")
	e.require("rp_filter", filters, "no strict reverse-path filter applies", "a strict filter drops new neighbours' messages")
}

// families takes a node that has no address yet for one of IPv4.
func (e *exam) families() (names []string) {
	if e.routes(addrplan.IPv4) || len(e.prefixes) == 0 {
		names = append(names, "ipv4")
	}
	if e.routes(addrplan.IPv6) {
		names = append(names, "ipv6")
	}
	return names
}

// require blames a wrong value only if the daemon has had its turn, or could not write it.
func (e *exam) require(check string, needs []need, well, harm string) {
	wrong := slices.DeleteFunc(needs, func(n need) bool { return n.read() == n.value || n.read() == "" })
	switch {
	case len(wrong) == 0:
		e.add(check, OK, "%s", well)
	case sysctlsReadOnly():
		for _, n := range wrong {
			e.fault(check, fmt.Sprintf("%v is %s and /proc/sys is read-only, so %s", n.sysctl, n.read(), harm),
				fmt.Sprintf("start the container with --sysctl %v=%s", n.sysctl, n.value))
		}
	case e.Running && len(e.prefixes) > 0:
		for _, n := range wrong {
			e.fault(check, fmt.Sprintf("%v is %s, so %s", n.sysctl, n.read(), harm), n.command(n.value))
		}
	default:
		e.add(check, OK, "mcrd will set this when it starts to route")
	}
}

func sysctlsReadOnly() bool {
	var fs unix.Statfs_t
	return unix.Statfs(sysctlRoot, &fs) == nil && fs.Flags&unix.ST_RDONLY != 0
}

// checkARP covers the settings that silence a node. mcrd mends most of them, if it can write them.
func (e *exam) checkARP(l kernelroute.Interface) {
	const check = "arp"
	unmended := sysctlsReadOnly() || e.Running
	hostAddress := slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr().Is4() && p.IsSingleIP() })
	// A node goes by one address, which its other interfaces must answer for.
	borrowed := !slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr() == e.ownAddress(addrplan.IPv4) })
	ignore := max(sysctl{"ipv4", "all", "arp_ignore"}.read(), sysctl{"ipv4", l.Name, "arp_ignore"}.read())
	ignores := ignore == "8" || unmended && (ignore == "2" && hostAddress || (ignore == "1" || ignore == "2") && borrowed && len(e.links) > 1)
	for _, scope := range []string{"all", l.Name} {
		if s := (sysctl{"ipv4", scope, "arp_filter"}); s.read() == "1" && (scope == "all" || unmended) {
			e.fault(check, fmt.Sprintf("%v is 1, so new neighbours on %s get no ARP reply", s, l.Name), s.command("0"))
		}
		if s := (sysctl{"ipv4", scope, "arp_ignore"}); ignores && s.read() == ignore {
			e.fault(check, fmt.Sprintf("%v is %s, so neighbours on %s get no ARP reply", s, ignore, l.Name), s.command("0"))
		}
	}
	own := e.ownPrefix(addrplan.IPv4)
	first := slices.IndexFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr().Is4() })
	if own.IsSingleIP() && slices.Index(l.Addrs, own) > first {
		e.advise(check, fmt.Sprintf("a relay sends ARP on %s from %v, which neighbours with all.rp_filter on and no route to it drop", l.Name, l.Addrs[first].Addr()),
			fmt.Sprintf("make %v the first address of %s", own, l.Name))
	}
}

// ownPrefix returns the node's first address in the mesh of a family, or the zero Prefix.
// A default prefix counts only if no other holds one.
func (e *exam) ownPrefix(family addrplan.Family) netip.Prefix {
	for _, leastBits := range []int{1, 0} {
		for _, l := range e.links {
			for _, p := range l.Addrs {
				inMesh := func(mesh netip.Prefix) bool { return mesh.Bits() >= leastBits && mesh.Contains(p.Addr()) }
				if addrplan.FamilyOf(p.Addr()) == family && slices.ContainsFunc(e.prefixes, inMesh) {
					return p
				}
			}
		}
	}
	return netip.Prefix{}
}

func (e *exam) ownAddress(family addrplan.Family) netip.Addr { return e.ownPrefix(family).Addr() }

// ownAddresses returns one for each family of the mesh.
func (e *exam) ownAddresses() []netip.Addr {
	return slices.DeleteFunc([]netip.Addr{e.ownAddress(addrplan.IPv4), e.ownAddress(addrplan.IPv6)}, func(a netip.Addr) bool { return !a.IsValid() })
}
