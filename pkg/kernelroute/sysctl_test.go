package kernelroute_test

import (
	"net"
	"net/netip"
	"strings"
	"testing"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv6"
)

// advertise has a router announce itself for some seconds, or withdraw at 0.
func (n *node) advertise(link string, seconds byte) {
	n.t.Helper()
	n.Do(func() {
		conn, err := icmp.ListenPacket("ip6:ipv6-icmp", "::")
		n.check(err)
		defer conn.Close()
		ifi, err := net.InterfaceByName(link)
		n.check(err)
		advert := []byte{byte(ipv6.ICMPTypeRouterAdvertisement), 7: seconds, 15: 0}
		_, err = conn.IPv6PacketConn().WriteTo(advert, &ipv6.ControlMessage{HopLimit: 255, IfIndex: ifi.Index}, &net.IPAddr{IP: net.IPv6linklocalallnodes})
		n.check(err)
	})
}

func TestRouterAdvertisementsKeepWorking(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string][]string{
		"a host":                                {"net.ipv6.conf.all.forwarding=0"},
		"a host that forwards on one interface": {"net.ipv6.conf.void.forwarding=1"},
		"a router that does not forward on the mesh": {
			"net.ipv6.conf.all.forwarding=1", "net.ipv6.conf.mesh0.forwarding=0", "net.ipv6.conf.default.forwarding=0",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			plan := addressings()[4]
			n, router := lone(t, plan), newNode(t, plan, 2)
			n.sysctl(append(settings, "net.ipv6.conf.default.accept_dad=0")...)
			router.sysctl("net.ipv6.conf.default.accept_dad=0", "net.ipv6.conf.all.forwarding=1")
			learnt := func(link string) bool { return n.ip("-6 route show default proto ra dev %s", link) != "" }
			cable := func(link string) {
				n.ip("link add %s up type veth peer name %[1]s netns %s", link, router.Path())
				router.ip("link set %s up", link)
				for _, end := range []*node{n, router} {
					end.poll("a link-local address", func() bool { return end.ip("-6 address show %s -tentative", link) != "" })
				}
			}
			hear := func(link string, seconds byte) {
				n.poll("an advertisement on "+link, func() bool { router.advertise(link, seconds); return learnt(link) == (seconds > 0) })
			}
			cable("wan0")
			cable("deaf0")
			n.sysctl("net.ipv6.conf.deaf0.accept_ra=0")
			hear("wan0", 200)
			acceptRA := func() string { return n.Run(t, "sysctl", "-a", "-r", `\.accept_ra$`) }
			before := acceptRA()

			n.open()
			if !learnt("wan0") {
				t.Error("Open lost the default route")
			}
			router.advertise("deaf0", 200)
			hear("wan0", 0)
			hear("wan0", 200)
			cable("wan1")
			hear("wan1", 200)
			n.ip("link del mcrd0")
			n.settle()
			if got := acceptRA(); strings.Contains(got, "mcrd0.accept_ra = 2") || learnt("deaf0") {
				t.Errorf("too many accept advertisements:\n%s", got)
			}

			n.check(n.table.Close())
			if !learnt("wan0") || !learnt("wan1") {
				t.Error("Close lost a default route")
			}
			if got, want := acceptRA(), before+"net.ipv6.conf.wan1.accept_ra = 1\n"; got != want {
				t.Errorf("Close left:\n%swant:\n%s", got, want)
			}
		})
	}
}

func TestNewNeighboursGetAnARPReply(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		settings []string
		asked    string
	}{
		"arp_filter":                  {[]string{"net.ipv4.conf.all.arp_filter=0", "net.ipv4.conf.mesh0.arp_filter=1"}, "10.9.0.1"},
		"arp_ignore":                  {[]string{"net.ipv4.conf.mesh0.arp_ignore=2"}, "10.9.0.1"},
		"arp_ignore for all":          {[]string{"net.ipv4.conf.all.arp_ignore=2"}, "10.9.0.1"},
		"another interface's address": {[]string{"net.ipv4.conf.all.arp_ignore=1"}, "10.9.0.3"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			plan := addressings()[1]
			n, neighbour := newNode(t, plan, 1), newNode(t, plan, 2)
			n.ip("link add mesh0 type veth peer name mesh0 netns %s", neighbour.Path())
			n.raise()
			neighbour.raise()
			neighbour.ip("route add %s dev mesh0", c.asked)
			n.ip("link add mesh1 up type veth peer name void")
			n.ip("address add 10.9.0.3/32 dev mesh1")
			n.sysctl(c.settings...)
			n.open()
			if c.asked != n.addr.String() {
				n.check(n.table.SetInterfaces([]string{"mesh*"}))
			}
			to := n.listen()
			_, err := neighbour.listen().WriteToUDPAddrPort(nil, netip.AddrPortFrom(netip.MustParseAddr(c.asked), 654))
			n.check(err)
			_, err = to.Read(make([]byte, 1))
			n.check(err)
		})
	}
}
