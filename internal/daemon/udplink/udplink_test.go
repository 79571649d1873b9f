package udplink

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcrd/pkg/aodv"
	"mcrd/test/testenv"
)

// open gives a namespace's end of the link an address and a Conn.
func open(t *testing.T, ns *testenv.NS, address string) (c *Conn, index int) {
	t.Helper()
	ns.Run(t, "ip", "addr", "add", address, "dev", "mesh")
	ns.Run(t, "ip", "link", "set", "mesh", "up")
	ns.Do(func() {
		link, err := net.InterfaceByName("mesh")
		if err != nil {
			t.Fatal(err)
		}
		index = link.Index
		if c, err = Listen(); err != nil {
			t.Fatal(err)
		}
		if _, err := Listen(); err == nil || !strings.Contains(err.Error(), "already running") {
			t.Errorf("second Listen: %v", err)
		}
	})
	t.Cleanup(func() { c.Close() })
	return c, index
}

func TestDatagramsCrossTheLinkWhateverTheRoutesSay(t *testing.T) {
	testenv.Tool(t, "ip")
	a, b := testenv.Namespace(t), testenv.Namespace(t)
	a.Run(t, "ip", "link", "add", "mesh", "type", "veth", "peer", "name", "mesh", "netns", b.Path())
	sender, out := open(t, a, "10.9.0.1/32")
	receiver, in := open(t, b, "10.9.0.2/24")
	a.Run(t, "ip", "route", "add", "10.9.0.0/24", "dev", "lo")
	a.Run(t, "ip", "route", "add", "10.9.0.2", "via", "10.9.0.3", "dev", "mesh", "onlink")
	if err := receiver.udp.SetReadDeadline(time.Now().Add(10 * time.Second)); err != nil {
		t.Fatal(err)
	}

	from := netip.MustParseAddr("10.9.0.1")
	for _, to := range []netip.Addr{netip.MustParseAddr("10.9.0.2"), {}, netip.MustParseAddr("10.9.0.255")} {
		if to.String() == "10.9.0.255" { // as a neighbour with the whole prefix sends it
			a.Run(t, "ip", "addr", "add", "10.9.0.9/24", "dev", "mesh")
		}
		if err := sender.Send(from, aodv.Datagram{Peer: aodv.Hop{Addr: to, Interface: out}, TTL: 7, Payload: []byte("hi")}); err != nil {
			t.Fatal(err)
		}
		got, err := receiver.Receive()
		if err != nil || got.Peer != (aodv.Hop{Addr: from, Interface: in}) || got.TTL != 7 || string(got.Payload) != "hi" ||
			got.ToSubnet != (to.String() == "10.9.0.255") {
			t.Fatalf("to %v: got %+v, %v", to, got, err)
		}
	}
}

// besideAHostWithNoDaemon opens a Conn at 10.9.0.1, whose neighbour 10.9.0.2 answers "port unreachable".
func besideAHostWithNoDaemon(t *testing.T) (c *Conn, index int) {
	t.Helper()
	testenv.Tool(t, "ip")
	a, b := testenv.Namespace(t), testenv.Namespace(t)
	a.Run(t, "ip", "link", "add", "mesh", "type", "veth", "peer", "name", "mesh", "netns", b.Path())
	c, index = open(t, a, "10.9.0.1/24")
	gone, _ := open(t, b, "10.9.0.2/24")
	gone.Close()
	return c, index
}

func TestPortUnreachableArrivesAsRefusalAndLosesNothing(t *testing.T) {
	sender, out := besideAHostWithNoDaemon(t)
	if err := sender.udp.SetReadDeadline(time.Now().Add(10 * time.Second)); err != nil {
		t.Fatal(err)
	}

	peer := aodv.Hop{Addr: netip.MustParseAddr("10.9.0.2"), Interface: out}
	const count = 3 // each but the first meets the error of the one before
	for range count {
		if err := sender.Send(netip.MustParseAddr("10.9.0.1"), aodv.Datagram{Peer: peer, TTL: 1, Payload: []byte("hi")}); err != nil {
			t.Fatal(err)
		}
	}
	for range count {
		if got, err := sender.Receive(); err != nil || !got.Refused || got.Peer != peer {
			t.Fatalf("got %+v, %v; want a refusal by %v", got, err, peer)
		}
	}
}

func TestErrorWhileTheSendBufferIsFullIsNoFailure(t *testing.T) {
	conn, out := besideAHostWithNoDaemon(t)
	send := func(host byte, size int) {
		to := aodv.Hop{Addr: netip.AddrFrom4([4]byte{10, 9, 0, host}), Interface: out}
		if err := conn.Send(netip.MustParseAddr("10.9.0.1"), aodv.Datagram{Peer: to, TTL: 1, Payload: make([]byte, size)}); err != nil {
			t.Fatal(err)
		}
	}
	for i := range bufferSize / 1500 {
		send(byte(100+i%100), 1400) // these wait for ARP
	}
	send(2, 2)
	time.Sleep(50 * time.Millisecond) // for Go's poller to see the error
	if got, err := conn.Receive(); err != nil || !got.Refused {
		t.Fatalf("got %+v, %v; want a refusal", got, err)
	}
}

func TestSendingOutlastsABurstOfErrors(t *testing.T) {
	conn, out := besideAHostWithNoDaemon(t)
	go func() {
		for {
			if _, err := conn.Receive(); err != nil {
				return
			}
		}
	}()
	send := func(to netip.Addr) {
		err := conn.Send(netip.MustParseAddr("10.9.0.1"), aodv.Datagram{Peer: aodv.Hop{Addr: to, Interface: out}, TTL: 1, Payload: []byte("hi")})
		if err != nil {
			t.Fatal(err)
		}
	}
	for i := range 2000 {
		send(netip.AddrFrom4([4]byte{10, 9, 0, byte(100 + i%100)}))
	}
	const arpGivesUp = 3 * time.Second
	time.Sleep(arpGivesUp - 100*time.Millisecond)
	for start := time.Now(); time.Since(start) < 500*time.Millisecond; {
		send(netip.Addr{})
	}
}
