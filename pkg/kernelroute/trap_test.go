package kernelroute_test

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestFirstPingIsAnswered(t *testing.T) {
	t.Parallel()
	eachAddressing(t, func(t *testing.T, plan addressing) {
		a, b, c := chain(t, plan)
		outcome := a.ping(c.addr)
		a.discover(1, a, c, b)
		b.discover(1, a, c, c)
		c.discover(1, c, a, b)
		b.discover(1, c, a, a)
		// One relay costs one hop, however often the packet was held.
		contains(t, outcome(), "ttl=63")
		contains(t, a.ping(c.addr)(), "ttl=63")
	})
}

func TestHeldPacketsFitTheMeshMTU(t *testing.T) {
	t.Parallel()
	a, b, _ := chain(t, slash24())
	a.ip("link set mesh0 mtu 1300")
	b.ip("link set mesh0 mtu 1300")
	a.await("new MTU", func() bool { return a.table.Interfaces()[0].MTU == 1300 })
	b.route(a.addr, a.addr)
	outcome := a.ping(b.addr, "-s2800")
	a.discover(3, a, b, b)
	contains(t, outcome(), "2808 bytes from")
}

// The datagrams leave the socket as one aggregate without checksums, and then wait for ARP.
func TestHeldPacketsArriveInOrder(t *testing.T) {
	t.Parallel()
	const count, size = 60, 1000
	eachAddressing(t, func(t *testing.T, plan addressing) {
		a, b, _ := chain(t, plan)
		b.route(a.addr, a.addr)
		from, to := a.listen(), b.listen()
		b.check(to.SetReadBuffer(1 << 20))
		setOption(a, from, unix.IPPROTO_UDP, unix.UDP_SEGMENT, size)
		var all []byte
		for i := range byte(count) {
			all = append(all, bytes.Repeat([]byte{i}, size)...)
		}
		_, err := from.WriteToUDPAddrPort(all, netip.AddrPortFrom(b.addr, 654))
		a.check(err)
		a.discover(count, a, b, b)
		got := make([]byte, 2*size)
		for i := range count {
			n, err := to.Read(got)
			if err != nil || !bytes.Equal(got[:n], all[i*size:][:size]) {
				t.Fatalf("datagram %d: got %d bytes of %d, error %v", i, n, got[0], err)
			}
		}
	})
}

func TestRejectTellsTheSender(t *testing.T) {
	t.Parallel()
	eachAddressing(t, func(t *testing.T, plan addressing) {
		a, b, _ := chain(t, plan)
		nobody := plan.addr(200)

		dialled := make(chan error)
		go a.Do(func() {
			_, err := net.DialTimeout("tcp", netip.AddrPortFrom(nobody, 80).String(), patience)
			dialled <- err
		})
		syn := a.nextTrapped()
		time.Sleep(20 * time.Millisecond) // TCP takes an error as a mere hint while connect holds the socket
		a.check(a.table.Reject(syn))
		if err := <-dialled; !errors.Is(err, unix.EHOSTUNREACH) {
			t.Errorf("local sender got %v, want EHOSTUNREACH", err)
		}

		a.route(nobody, b.addr)
		b.route(a.addr, a.addr)
		outcome := a.ping(nobody, "-s1400")
		b.check(b.table.Reject(b.nextTrapped()))
		contains(t, outcome(), "From "+b.addr.String()+" icmp_seq=1 Destination")
	})
}

// This is the recipe in the package's documentation.
func TestControlDatagramsGoStraightToTheNeighbour(t *testing.T) {
	t.Parallel()
	eachAddressing(t, func(t *testing.T, plan addressing) {
		if plan.addr(1).Is6() {
			return // link-local addresses need no recipe
		}
		a, b, _ := chain(t, plan)
		from, to := a.listen(), b.listen()
		setOption(a, from, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1)
		oob := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(a.index()), Spec_dst: a.addr.As4()})
		send := func(situation string) {
			_, _, err := from.WriteMsgUDPAddrPort([]byte("hello"), oob, netip.AddrPortFrom(b.addr, 654))
			a.check(err)
			if _, sender, err := to.ReadFromUDPAddrPort(make([]byte, 16)); err != nil || sender.Addr().Unmap() != a.addr {
				t.Fatalf("%s: got a datagram from %v, error %v", situation, sender, err)
			}
		}
		send("with no route on either side")
		a.route(b.addr, plan.addr(77))
		send("with a route through a dead relay")
	})
}

func setOption(n *node, conn *net.UDPConn, level, option, value int) {
	n.t.Helper()
	raw, err := conn.SyscallConn()
	n.check(err)
	n.check(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), level, option, value) }))
	n.check(err)
}
