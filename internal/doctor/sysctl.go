package doctor

import (
	"fmt"
	"net/netip"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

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
	if e.routes(netip.Addr.Is4) || len(e.prefixes) == 0 {
		names = append(names, "ipv4")
	}
	if e.routes(netip.Addr.Is6) {
		names = append(names, "ipv6")
	}
	return names
}

// require blames a wrong value only if the daemon has had its turn, or could not write it.
func (e *exam) require(check string, needs []need, well, harm string) {
	wrong := slices.DeleteFunc(needs, func(n need) bool { return n.read() == n.value || n.read() == "" })
	var fs unix.Statfs_t
	readOnly := unix.Statfs(sysctlRoot, &fs) == nil && fs.Flags&unix.ST_RDONLY != 0
	switch {
	case len(wrong) == 0:
		e.add(check, OK, "%s", well)
	case readOnly:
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

// checkARP covers the settings that mcrd leaves alone, although they silence a node.
func (e *exam) checkARP(l kernelroute.Interface) {
	hostAddress := slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr().Is4() && p.IsSingleIP() })
	for _, scope := range []string{"all", l.Name} {
		if s := (sysctl{"ipv4", scope, "arp_filter"}); s.read() == "1" {
			e.fault("arp", fmt.Sprintf("%v is 1, so new neighbours on %s get no ARP reply", s, l.Name), s.command("0"))
		}
		// A node goes by one address, which its other interfaces must answer for.
		s := sysctl{"ipv4", scope, "arp_ignore"}
		borrowed := !slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return p.Addr() == e.ownAddress(netip.Addr.Is4) })
		if v := s.read(); v == "2" && hostAddress || (v == "1" || v == "2") && borrowed && len(e.links) > 1 {
			e.fault("arp", fmt.Sprintf("%v is %s, so neighbours on %s get no ARP reply", s, v, l.Name), s.command("0"))
		}
	}
}

// ownAddress returns the node's first address in the mesh of a family, or the zero Addr.
func (e *exam) ownAddress(family func(netip.Addr) bool) netip.Addr {
	for _, l := range e.links {
		for _, p := range l.Addrs {
			if addr := p.Addr(); family(addr) && slices.ContainsFunc(e.prefixes, func(mesh netip.Prefix) bool { return mesh.Contains(addr) }) {
				return addr
			}
		}
	}
	return netip.Addr{}
}
