package udplink

import (
	"net/netip"
	"testing"
	"time"

	"mcrd/pkg/aodv"
	"mcrd/test/testenv"
)

const senderMAC, otherMAC = "02:00:00:00:00:01", "02:00:00:00:00:99"

func TestArrivalNamesTheSendersStation(t *testing.T) {
	testenv.Tool(t, "ip")
	for family, addrs := range map[string][2]string{"IPv4": {"10.9.0.1", "10.9.0.2"}, "IPv6": {"fd00:9::1", "fd00:9::2"}} {
		t.Run(family, func(t *testing.T) {
			a, b := testenv.Namespace(t), testenv.Namespace(t)
			a.Run(t, "ip", "link", "add", "mesh", "address", senderMAC, "up", "type", "veth", "peer", "name", "mesh", "netns", b.Path())
			b.Run(t, "ip", "link", "set", "mesh", "up")
			from, to := netip.MustParseAddr(addrs[0]), netip.MustParseAddr(addrs[1])
			sender, out := openAt(t, a, from)
			receiver, _ := openAt(t, b, to)
			send := func(to netip.Addr, size int) {
				t.Helper()
				testenv.Must(t, sender.Send(from, aodv.Datagram{Peer: aodv.Hop{Addr: to, Interface: out}, TTL: 1, Payload: make([]byte, size)}))
			}
			expect := func(what, station string) {
				t.Helper()
				if got, err := receiver.Receive(); err != nil || got.Station.String() != station {
					t.Fatalf("%s came from station %q, %v; want %q", what, got.Station, err, station)
				}
			}

			send(to, 2)
			expect("a unicast", senderMAC)
			send(netip.Addr{}, 2)
			expect("a broadcast", senderMAC)

			send(to, 3000)
			send(to, 2)
			expect("a datagram in fragments", "")
			expect("the one behind it", senderMAC)

			send(netip.Addr{}, 2)
			a.Run(t, "ip", "link", "set", "mesh", "address", otherMAC)
			send(netip.Addr{}, 2)
			expect("the first of two alike", senderMAC)
			expect("the second of two alike", otherMAC)
		})
	}
}

// openAt opens a Conn of the address's family.
func openAt(t *testing.T, ns *testenv.NS, address netip.Addr) (c *Conn, index int) {
	t.Helper()
	if address.Is6() {
		c, _, index = open6(t, ns, address)
		return c, index
	}
	c, index = open(t, ns, address.String()+"/24")
	testenv.Must(t, c.udp.SetReadDeadline(time.Now().Add(10*time.Second)))
	return c, index
}
