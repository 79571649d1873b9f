package kernelroute_test

import (
	"net"
	"os"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// The packets are cut for the trap's MTU, and then again for the link's.
func TestTransmitFitsTheLinkAndPassesNoHook(t *testing.T) {
	t.Parallel()
	eachAddressing(t, func(t *testing.T, plan addressing) {
		a, b, _ := chain(t, plan)
		b.route(a.addr, a.addr)
		outcome := a.ping(b.addr, "-s2000", "-Mwant")
		first, second := a.nextTrapped(), a.nextTrapped()

		a.ip("link set mesh0 mtu 1280")
		b.ip("link set mesh0 mtu 1280")
		a.await("new MTU", func() bool { return a.table.Interfaces()[0].MTU == 1280 })
		a.Run(t, "nft", "table inet host { chain out { type filter hook postrouting priority 0; meta length > 200 drop; }; }")
		station := b.table.Interfaces()[0].MAC
		a.check(a.table.Transmit(first.AsLocal(0, 0), a.index(), station))
		a.check(a.table.Transmit(second, a.index(), station))
		contains(t, outcome(), "2008 bytes from")
	})
}

func TestTransmitAnswersWhatIsTooBig(t *testing.T) {
	t.Parallel()
	eachAddressing(t, func(t *testing.T, plan addressing) {
		a, b, _ := chain(t, plan)
		outcome := a.ping(b.addr, "-s1400", "-Mdo")
		p := a.nextTrapped()
		a.ip("link set mesh0 mtu 1300")
		a.await("new MTU", func() bool { return a.table.Interfaces()[0].MTU == 1300 })
		a.check(a.table.Transmit(p, a.index(), b.table.Interfaces()[0].MAC))
		contains(t, outcome(), "1300")
	})
}

// A TUN device has no link-layer addresses, like WireGuard's.
func TestTransmitNeedsNoAddressOnATunnel(t *testing.T) {
	t.Parallel()
	n := newNode(t, slash24(), 1)
	var far *os.File
	n.Do(func() {
		fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
		n.check(err)
		request, err := unix.NewIfreq("mesh0")
		n.check(err)
		request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
		n.check(unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
		far = os.NewFile(uintptr(fd), "mesh0")
	})
	defer far.Close()
	n.sysctl("net.ipv6.conf.mesh0.disable_ipv6=1")
	n.raise()
	n.open()
	peer := n.plan.addr(2)
	_, err := n.listen().WriteToUDP(nil, &net.UDPAddr{IP: peer.AsSlice(), Port: 9})
	n.check(err)
	p := n.nextTrapped()
	n.Run(t, "nft", "table inet host { chain out { type filter hook output priority 0; policy drop; }; }")
	n.check(n.table.Transmit(p, n.index(), nil))

	n.check(far.SetReadDeadline(time.Now().Add(patience)))
	packet := make([]byte, 100)
	_, err = far.Read(packet)
	n.check(err)
	if header, err := ipv4.ParseHeader(packet); err != nil || !header.Dst.Equal(peer.AsSlice()) {
		t.Errorf("got %v, error %v", header, err)
	}
}
