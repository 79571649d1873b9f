package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/internal/research/sim/static"
)

// tuneKernel makes the node a router, whatever it inherited from the host. It runs in the box.
func (n *node) tuneKernel() error {
	for _, s := range [][2]string{
		{"ipv4/ip_forward", "1"},
		{"ipv4/conf/all/rp_filter", "0"}, {"ipv4/conf/default/rp_filter", "0"},
		{"ipv4/conf/all/send_redirects", "0"}, {"ipv4/conf/default/send_redirects", "0"},
		{"ipv6/conf/all/forwarding", "1"}, {"ipv6/conf/default/accept_dad", "0"},
		// With mcrd, which routes IPv4, the kernel's IPv6 chatter would only take airtime.
		{"ipv6/conf/default/disable_ipv6", digit(n.lab.runsMcrd())},
	} {
		if err := sysctl(s[0], s[1]); err != nil && !errors.Is(err, fs.ErrNotExist) { // a kernel may lack IPv6
			return err
		}
	}
	return nil
}

func sysctl(name, value string) error { return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0) }

func digit(on bool) string {
	if on {
		return "1"
	}
	return "0"
}

// configure gives the interface its address, and those of all the others: the simulator has no ARP,
// and the kernel's limit on learned neighbours is shared with the host.
func (n *node) configure() error {
	if err := n.box.Do(func() (err error) { n.kernel, err = netlink.NewHandle(unix.NETLINK_ROUTE); return err }); err != nil {
		return err
	}
	n.lab.undo = append(n.lab.undo, func() error { return n.box.Do(func() error { n.kernel.Close(); return nil }) })

	data, _ := n.radio.Interfaces()
	var err error
	if n.link, err = n.kernel.LinkByName(data); err != nil {
		return fmt.Errorf("%s: %w", data, err)
	}
	errs := []error{
		n.kernel.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}}), // the loopback
		n.kernel.LinkSetMTU(n.link, mtu(n.lab.world.Flows)),
		n.kernel.AddrAdd(n.link, &netlink.Addr{IPNet: ipNet(stack.Addr(n.id), stack.Prefix().Bits())}),
	}
	for other := range n.lab.world.Tracks {
		if mac := dcf.Address(other); other != n.id {
			errs = append(errs, n.kernel.NeighSet(&netlink.Neigh{
				LinkIndex: n.link.Attrs().Index, State: netlink.NUD_PERMANENT, IP: stack.Addr(other).AsSlice(), HardwareAddr: mac[:],
			}))
		}
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("configuring %s: %w", data, err)
	}
	return nil
}

func ipNet(addr netip.Addr, bits int) *net.IPNet {
	return &net.IPNet{IP: addr.AsSlice(), Mask: net.CIDRMask(bits, addr.BitLen())}
}

// routesTo reports whether the kernel has a route to another node, beyond the interface's subnet.
// It runs in the box.
func (n *node) routesTo(dst int) bool {
	routes, err := n.kernel.RouteGetWithOptions(stack.Addr(dst).AsSlice(), &netlink.RouteGetOptions{FIBMatch: true})
	if err != nil || len(routes) == 0 || routes[0].LinkIndex != n.link.Attrs().Index {
		return false
	}
	return routes[0].Protocol != unix.RTPROT_KERNEL
}

// installStatic gives every node the routes of the simulator's static protocol, if that is wanted.
func (l *Lab) installStatic() error {
	if l.opts.Protocol != Static || len(l.opts.Command) > 0 {
		return nil
	}
	paths := static.NewMap(&l.world)
	for _, n := range l.nodes {
		for dst := range l.nodes {
			if dst == n.id {
				continue
			}
			route := &netlink.Route{Dst: ipNet(stack.Addr(dst), 32), Type: unix.RTN_UNREACHABLE}
			if next, ok := paths.NextHop(n.id, dst); ok {
				route.Type, route.LinkIndex, route.Gw = unix.RTN_UNICAST, n.link.Attrs().Index, stack.Addr(next).AsSlice()
				route.Flags = unix.RTNH_F_ONLINK
			}
			if err := n.kernel.RouteAdd(route); err != nil {
				return fmt.Errorf("node %d: adding a route to node %d: %w", n.id, dst, err)
			}
		}
	}
	return nil
}
