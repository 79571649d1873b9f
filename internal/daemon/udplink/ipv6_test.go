package udplink

import (
	"net/netip"
	"testing"
	"time"

	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
	"mcrd/test/testenv"
)

// open6 gives a namespace's end of the link an address, a Table and a Conn. The Table
// has another link first, whose on-link route must not be taken.
func open6(t *testing.T, ns *testenv.NS, address netip.Addr) (c *Conn, table *kernelroute.Table, index int) {
	t.Helper()
	ns.Run(t, "sh", "-ec", `ip link add other up type veth peer name far; ip link set far up
		ip addr add $0/128 dev other nodad; ip addr add $0/64 dev mesh nodad`, address.String())
	ns.Do(func() {
		var err error
		table, err = kernelroute.Open(kernelroute.Options{
			Interfaces: []string{"other", "mesh"}, Prefixes: []netip.Prefix{netip.PrefixFrom(address, 64)},
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { table.Close() })
		if c, err = Listen6(kernelroute.OnLinkMark); err != nil {
			t.Fatal(err)
		}
	})
	t.Cleanup(func() { c.Close() })
	if err := c.udp.SetReadDeadline(time.Now().Add(20 * time.Second)); err != nil {
		t.Fatal(err)
	}
	return c, table, table.Interfaces()[1].Index
}

func TestIPv6CrossesTheLinkWhateverTheRoutesSay(t *testing.T) {
	a, b := testenv.Namespace(t), testenv.Namespace(t)
	a.Run(t, "ip", "link", "add", "mesh", "up", "type", "veth", "peer", "name", "mesh", "netns", b.Path())
	b.Run(t, "ip", "link", "set", "mesh", "up")
	from, to := netip.MustParseAddr("fd00:9::1"), netip.MustParseAddr("fd00:9::2")
	sender, table, out := open6(t, a, from)
	receiver, _, in := open6(t, b, to)
	send := func(to netip.Addr) {
		t.Helper()
		if err := sender.Send(from, aodv.Datagram{Peer: aodv.Hop{Addr: to, Interface: out}, TTL: 7, Payload: []byte("hi")}); err != nil {
			t.Fatal(err)
		}
	}
	expectArrival := func(what string, to netip.Addr) {
		t.Helper()
		send(to)
		got, err := receiver.Receive()
		if err != nil || got.Peer != (aodv.Hop{Addr: from, Interface: in}) || got.TTL != 7 || string(got.Payload) != "hi" {
			t.Fatalf("%s: got %+v, %v", what, got, err)
		}
	}

	expectArrival("past the trap", to)
	expectArrival("to everyone", netip.Addr{})
	if err := table.Replace(netip.PrefixFrom(to, 128), netip.MustParseAddr("fd00:9::3"), out); err != nil {
		t.Fatal(err)
	}
	expectArrival("past a route through a relay", to)

	receiver.Close()
	b.Run(t, "ip", "route", "add", from.String(), "dev", "mesh", "metric", "1")
	send(to)
	if got, err := sender.Receive(); err != nil || !got.Refused || got.Peer != (aodv.Hop{Addr: to, Interface: out}) {
		t.Fatalf("got %+v, %v; want a refusal by %v", got, err, to)
	}
}
