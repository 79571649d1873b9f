package testbed

import (
	"fmt"
	"net/netip"
	"testing"

	"mcrd/test/testenv"
)

// Afar returns the world's ith IPv4 address, from 1 to 254.
func Afar(i int) netip.Addr { return netip.AddrFrom4([4]byte{198, 51, 100, byte(i)}) }

// Afar6 returns the world's ith IPv6 address.
func Afar6(i int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf("2001:db8:100::%x", i)) }

// A World stands for the Internet. Each of its addresses answers pings and has the echo service.
// It has no route to a mesh, so only what a gateway has masqueraded is answered.
type World struct {
	*Node
	uplinks []*Uplink
}

// NewWorld returns a world to which no node is connected yet.
func NewWorld(t testing.TB) *World {
	t.Helper()
	testenv.Tool(t, "nft")
	w := &World{Node: &Node{NS: testenv.Namespace(t), Name: "world", t: t}}
	w.Run("ip route add local 198.51.100.0/24 dev lo")
	w.Run("ip route add local 2001:db8:100::/64 dev lo")
	w.Sysctl("net/ipv6/ip_nonlocal_bind", "1") // to send datagrams from all of them
	w.NS.Run(t, "nft", `table inet world {
		set silent { type ifname; }
		chain in { type filter hook input priority filter; iifname @silent meta l4proto != icmpv6 drop; iifname @silent icmpv6 type echo-request drop; }
	}`)
	w.ServeEcho()
	return w
}

// An Uplink is the cable from a node's interface "wan" to the world.
type Uplink struct {
	// Addr and Addr6 are the node's addresses on the cable, and Router and Router6 the world's.
	Addr, Addr6, Router, Router6 netip.Addr

	world *World
	node  *Node
}

// Connect gives a node an uplink with a default route in each family, and masquerades on it.
func (w *World) Connect(n *Node) *Uplink {
	w.t.Helper()
	u := w.ConnectWithoutNAT(n)
	n.NS.Run(w.t, "nft", `table inet wan { chain out { type nat hook postrouting priority srcnat; oifname "wan" masquerade; }; }`)
	return u
}

// ConnectWithoutNAT is [World.Connect] for a test that brings its own firewall.
// The world's end of the cable has the node's name.
func (w *World) ConnectWithoutNAT(n *Node) *Uplink {
	w.t.Helper()
	number := len(w.uplinks)
	net4 := netip.MustParsePrefix(fmt.Sprintf("203.0.113.%d/30", 4*number))
	net6 := netip.MustParsePrefix(fmt.Sprintf("2001:db8:113:%x::/64", number))
	cable(w.Node, n.Name, n, "wan", net4, net6)
	u := &Uplink{world: w, node: n, Router: net4.Addr().Next(), Router6: net6.Addr().Next()}
	u.Addr, u.Addr6 = u.Router.Next(), u.Router6.Next()
	u.RestoreRoutes()
	w.uplinks = append(w.uplinks, u)
	return u
}

// Gateway returns the name of the node whose uplink has the address that the echo service saw, or "".
func (w *World) Gateway(seen netip.AddrPort) string {
	for _, u := range w.uplinks {
		if seen.Addr() == u.Addr || seen.Addr() == u.Addr6 {
			return u.node.Name
		}
	}
	return ""
}

// DropRoutes deletes the node's default routes, as when its lease ends.
func (u *Uplink) DropRoutes() {
	u.node.t.Helper()
	u.changeRoutes("delete")
}

// RestoreRoutes gives the node its default routes, at the metric that systemd-networkd uses.
func (u *Uplink) RestoreRoutes() {
	u.node.t.Helper()
	u.changeRoutes("replace")
}

func (u *Uplink) changeRoutes(verb string) {
	u.node.t.Helper()
	for _, router := range []netip.Addr{u.Router, u.Router6} {
		u.node.Run(fmt.Sprintf("ip route %s default via %v dev wan metric 1024", verb, router))
	}
}

// Silence has the world answer nothing on this cable but ARP and neighbour discovery, as when the
// line behind a modem fails. The carrier and the routes stay.
func (u *Uplink) Silence() {
	u.node.t.Helper()
	u.world.Run(fmt.Sprintf("nft add element inet world silent { %q }", u.node.Name))
}

// Resume ends a silence.
func (u *Uplink) Resume() {
	u.node.t.Helper()
	u.world.Run(fmt.Sprintf("nft delete element inet world silent { %q }", u.node.Name))
}

// AddLAN puts a LAN on the node's interface "lan", and returns the one host on it. The node has the
// first address of each prefix. The host has the second, and default routes by the node.
// The host's cable stands in for its radio, but it is no part of the mesh.
func (n *Node) AddLAN(prefixes ...string) *Node {
	n.t.Helper()
	port := &Radio{Name: "eth0"}
	host := &Node{NS: testenv.Namespace(n.t), Name: n.Name + "'s host", Radios: []*Radio{port}, t: n.t}
	var networks []netip.Prefix
	for _, text := range prefixes {
		networks = append(networks, netip.MustParsePrefix(text))
	}
	cable(n, "lan", host, port.Name, networks...)
	for _, network := range networks {
		port.Addrs = append(port.Addrs, nthHost(network, 2))
		host.Run(fmt.Sprint("ip route add default via ", network.Addr().Next()))
	}
	return host
}

// cable joins two nodes. The first gets the first address of each network, and the other the second.
func cable(a *Node, aPort string, b *Node, bPort string, networks ...netip.Prefix) {
	a.t.Helper()
	var aAddrs, bAddrs []netip.Prefix
	for _, network := range networks {
		aAddrs, bAddrs = append(aAddrs, nthHost(network, 1)), append(bAddrs, nthHost(network, 2))
	}
	a.Run(fmt.Sprintf("ip link add name %s type veth peer name %s netns %s", aPort, bPort, b.NS.Path()))
	a.bringUp(aPort, aAddrs, false)
	b.bringUp(bPort, bAddrs, false)
	awaitCarrier(a.t, a.NS, aPort)
	awaitCarrier(a.t, b.NS, bPort)
}
