package doctor

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/pkg/kernelroute"
)

const interfaceCheck = "interface"

// checkPatterns takes an idle pattern for a fault only if the node has no other interface, since tunnels come and go.
func (e *exam) checkPatterns(links []kernelroute.Interface) {
	report := e.fault
	if slices.ContainsFunc(links, func(l kernelroute.Interface) bool { return l.Index != 0 }) {
		report = e.advise
	}
	for _, pattern := range e.cfg.Patterns() {
		if !slices.ContainsFunc(links, func(l kernelroute.Interface) bool { ok, _ := path.Match(pattern, l.Name); return ok }) &&
			strings.ContainsAny(pattern, `*?[\`) {
			report(interfaceCheck, "no interface matches "+pattern, "create one, or compare the pattern with the names that 'ip link' lists")
		}
	}
}

// checkInterface reports whether the interface exists and is of a kind that can carry the mesh.
func (e *exam) checkInterface(l kernelroute.Interface) bool {
	link, err := netlink.LinkByIndex(l.Index)
	if l.Index == 0 || err != nil {
		e.fault(interfaceCheck, l.Name+" does not exist", "load its driver, or name one that 'ip link' lists")
		return false
	}
	if detail, fix := unfit(link, "--interface"); detail != "" {
		e.fault(interfaceCheck, detail, fix)
		return false
	}
	switch flags := link.Attrs().RawFlags; {
	case flags&unix.IFF_UP == 0:
		e.fault(interfaceCheck, l.Name+" is down", "ip link set "+l.Name+" up")
	case !l.Up:
		e.fault(interfaceCheck, l.Name+" has no carrier", "plug in its cable, or join the network: iw dev "+l.Name+" ibss join (or mesh join) NAME ...")
	case flags&unix.IFF_NOARP != 0 && link.Attrs().EncapType == "ether":
		e.fault(interfaceCheck, l.Name+" has ARP turned off, so its frames are addressed to no neighbour", "ip link set "+l.Name+" arp on")
	case flags&(unix.IFF_BROADCAST|unix.IFF_MULTICAST|unix.IFF_POINTOPOINT) == 0:
		e.fault(interfaceCheck, l.Name+" has neither broadcast nor multicast, so no search can cross it", "use a tunnel that has one remote end, or one that carries Ethernet")
	case link.Type() == "wireguard":
		e.advise(interfaceCheck, l.Name+" is up, and as a WireGuard tunnel it carries searches to one peer only",
			"give each peer an interface of its own, with AllowedIPs = 0.0.0.0/0, ::/0 and Table = off")
	default:
		e.add(interfaceCheck, OK, "%s is up", l.Name)
	}
	return true
}

// unfit says why an interface can have no IP neighbours, and what to give the flag in its place.
func unfit(link netlink.Link, flag string) (detail, fix string) {
	attrs := link.Attrs()
	switch {
	case attrs.RawFlags&unix.IFF_LOOPBACK != 0:
		return attrs.Name + " is the loopback interface, which reaches no other node", "give " + flag + " one that 'ip link' lists beside it"
	case attrs.EncapType == "ieee802.11/radiotap":
		return attrs.Name + " is a monitor, which carries no IP", fmt.Sprintf("give %s the radio's own interface, and this one to --monitor", flag)
	}
	master := masterOf(link)
	if master == nil {
		return "", ""
	}
	if master.Type() == "vrf" {
		return fmt.Sprintf("%s is in the VRF %s, and mcrd works outside VRFs", attrs.Name, master.Attrs().Name), "ip link set " + attrs.Name + " nomaster"
	}
	top := master
	for above := masterOf(top); above != nil && above.Type() != "vrf"; above = masterOf(top) {
		top = above
	}
	return fmt.Sprintf("%s is a port of the %s %s, which takes all that it receives", attrs.Name, master.Type(), master.Attrs().Name),
		fmt.Sprintf("use %s %s in its place, with the address there, or free it: ip link set %s nomaster", flag, top.Attrs().Name, attrs.Name)
}

// masterOf returns nil for an interface that is no port.
func masterOf(link netlink.Link) netlink.Link {
	if index := link.Attrs().MasterIndex; index != 0 {
		if master, err := netlink.LinkByIndex(index); err == nil {
			return master
		}
	}
	return nil
}
