package testbed

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"testing"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/test/testenv"
)

// A Radio is a node's interface on one channel.
type Radio struct {
	Name    string
	MAC     net.HardwareAddr
	Addrs   []netip.Prefix
	Monitor *Monitor // nil on a channel without monitors

	node    *Node
	channel int
	offload bool
}

func newRadio(node *Node, number int, channel Channel) *Radio {
	node.t.Helper()
	r := &Radio{
		Name:    fmt.Sprint("wlan", number),
		MAC:     net.HardwareAddr{2, 0, 0, byte(node.number >> 8), byte(number), byte(node.number)},
		node:    node,
		channel: number,
		offload: channel.Offload,
	}
	for _, text := range channel.Prefixes {
		host := nthHost(netip.MustParsePrefix(text), node.number)
		if channel.HostAddresses {
			host = netip.PrefixFrom(host.Addr(), host.Addr().BitLen())
		}
		r.Addrs = append(r.Addrs, host)
	}
	r.Plug()
	if !channel.NoMonitors {
		r.Monitor = newMonitor(r)
	}
	return r
}

// port is the name of the veth's end on the bridge.
func (r *Radio) port() string { return r.node.Name + "." + r.Name }

// has reports whether an address is one of Addrs, or the link-local one that Linux makes from the MAC.
func (r *Radio) has(addr netip.Addr) bool {
	mac := r.MAC
	linkLocal := [16]byte{0xfe, 0x80, 8: mac[0] ^ 2, mac[1], mac[2], 0xff, 0xfe, mac[3], mac[4], mac[5]} // RFC 4291 appendix A
	return addr == netip.AddrFrom16(linkLocal) || slices.ContainsFunc(r.Addrs, func(p netip.Prefix) bool { return p.Addr() == addr })
}

// Plug creates the interface, with its addresses and links. A test that has deleted the
// interface calls it to bring it back.
func (r *Radio) Plug() {
	t, air := r.node.t, r.node.mesh.air
	t.Helper()
	air.Run(t, "ip", "link", "add", r.port(), "up", "master", bridgeName(r.channel),
		"type", "veth", "peer", "name", r.Name, "address", r.MAC.String(), "netns", r.node.NS.Path())
	r.node.bringUp(r.Name, r.Addrs, r.offload)
	awaitCarrier(t, air, r.port())
	awaitCarrier(t, r.node.NS, r.Name)
}

// bringUp gives one end of a veth its addresses, and sets it up.
func (n *Node) bringUp(name string, addrs []netip.Prefix, offload bool) {
	t := n.t
	t.Helper()
	// Without IPv6 the kernel says nothing of its own accord, so every frame has a cause in the test.
	if slices.ContainsFunc(addrs, func(p netip.Prefix) bool { return p.Addr().Is6() }) {
		n.Sysctl("net/ipv6/conf/"+name+"/accept_dad", "0")
	} else {
		n.Sysctl("net/ipv6/conf/"+name+"/disable_ipv6", "1")
	}
	n.NS.Do(func() {
		if !offload {
			testenv.Must(t, disableOffload(name))
		}
		link, err := netlink.LinkByName(name)
		testenv.Must(t, err)
		for _, prefix := range addrs {
			addr, err := netlink.ParseAddr(prefix.String())
			testenv.Must(t, err)
			testenv.Must(t, netlink.AddrAdd(link, addr))
		}
		testenv.Must(t, netlink.LinkSetUp(link))
	})
}

// awaitCarrier waits until an interface is running. The kernel passes a change of carrier on up to a second late.
func awaitCarrier(t testing.TB, ns *testenv.NS, name string) {
	t.Helper()
	Eventually(t, func() (err error) {
		var link netlink.Link
		ns.Do(func() { link, err = netlink.LinkByName(name) })
		if err == nil && link.Attrs().RawFlags&unix.IFF_RUNNING == 0 {
			return fmt.Errorf("%s is not running", name)
		}
		return err
	})
}

// nthHost returns the nth address of a network, with the network's length.
func nthHost(network netip.Prefix, n int) netip.Prefix {
	addr := network.Addr()
	for range n {
		addr = addr.Next()
	}
	return netip.PrefixFrom(addr, network.Bits())
}

// disableOffload turns off checksum offload, and segmentation offload with it, so that a veth
// carries what a radio would: frames no longer than the MTU, with finished checksums.
func disableOffload(name string) error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd) //nolint:errcheck // Nothing was written.

	type ethtoolValue struct{ command, value uint32 }
	request := struct {
		name [unix.IFNAMSIZ]byte
		data *ethtoolValue
		_    [16]byte // the rest of struct ifreq
	}{data: &ethtoolValue{command: unix.ETHTOOL_STXCSUM, value: 0}}
	copy(request.name[:], name)
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), unix.SIOCETHTOOL, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return fmt.Errorf("turning off offload on %s: %w", name, errno)
	}
	return nil
}
