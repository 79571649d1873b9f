package kernelroute

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"golang.org/x/sys/unix"
	"golang.org/x/time/rate"
)

const (
	// sendBuffer has room for the released packets that wait on ARP, for several next hops at once.
	sendBuffer = 2 << 20
	// Limits on ICMP errors to other hosts. Those to local sockets take no air time.
	errorsPerSecond, errorBurst = 20, 50
)

// A sender puts whole IP packets on their way through raw sockets. Writing them back into the
// TUN device would cost them a second hop of TTL, and local ones would count as spoofed.
type sender struct {
	v4, v6 int // v6 is -1 on a kernel without IPv6
	link   int // -1 on a kernel without packet sockets
	errors *rate.Limiter
}

func openSender() (s *sender, err error) {
	s = &sender{v6: -1, link: -1, errors: rate.NewLimiter(errorsPerSecond, errorBurst)}
	if s.v4, err = rawSocket(unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_RAW); err != nil {
		return nil, err
	}
	s.v6, err = rawSocket(unix.AF_INET6, unix.SOCK_RAW, unix.IPPROTO_RAW)
	if err == nil || errors.Is(err, unix.EAFNOSUPPORT) {
		s.link, err = rawSocket(unix.AF_PACKET, unix.SOCK_DGRAM, 0) // with no protocol it receives nothing
	}
	if err != nil && !errors.Is(err, unix.EAFNOSUPPORT) {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func rawSocket(family, kind, protocol int) (int, error) {
	fd, err := unix.Socket(family, kind|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return -1, fmt.Errorf("open a raw socket (needs CAP_NET_RAW): %w", err)
	}
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBuffer) != nil {
		// A user namespace may not exceed wmem_max. Any size works, with more loss in a burst.
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer)
	}
	return fd, nil
}

// send routes a packet, through the given interface unless that is 0.
func (s *sender) send(p Packet, ifindex int) error {
	fd := s.v4
	if p.dst.Is6() {
		fd = s.v6
	}
	err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, int(p.mark)),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, int(p.priority)))
	if err != nil {
		return err
	}
	if p.dst.Is4() {
		oob := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(ifindex)})
		return unix.Sendmsg(fd, p.data, oob, &unix.SockaddrInet4{Addr: p.dst.As4()}, 0)
	}
	oob := unix.PktInfo6(&unix.Inet6Pktinfo{Ifindex: uint32(ifindex)})
	return unix.Sendmsg(fd, p.data, oob, &unix.SockaddrInet6{Addr: p.dst.As16()}, 0)
}

// transmit hands a packet to an interface, for the neighbour with the given link-layer address.
func (s *sender) transmit(p Packet, ifindex int, station net.HardwareAddr) error {
	etherType := uint16(unix.ETH_P_IP)
	if p.dst.Is6() {
		etherType = unix.ETH_P_IPV6
	}
	to := &unix.SockaddrLinklayer{Ifindex: ifindex, Protocol: binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, etherType))}
	to.Halen = uint8(copy(to.Addr[:], station))
	return unix.Sendto(s.link, p.data, 0, to)
}

func (s *sender) close() (err error) {
	for _, fd := range []int{s.v4, s.v6, s.link} {
		if fd >= 0 {
			err = errors.Join(err, unix.Close(fd))
		}
	}
	return err
}

// Release sends a packet on, unchanged, by the route that Replace has put in on the interface
// ifindex. It meets netfilter as one of this host's own. Release does not block, and the packet
// cannot come back to the trap. One that exceeds the link's MTU is fragmented or answered with "too big".
func (t *Table) Release(p Packet, ifindex int) error {
	return t.release(p, ifindex, func(piece Packet, _ bool) error { return t.sender.send(piece, ifindex) })
}

// Transmit is Release for a packet that has been through netfilter, as a trapped one has. It goes
// straight to the next hop's link-layer address, so it is neither tracked nor translated again.
// On a link that has such addresses, a nil one makes it the same as Release.
func (t *Table) Transmit(p Packet, ifindex int, station net.HardwareAddr) error {
	return t.release(p, ifindex, func(piece Packet, pointToPoint bool) error {
		if t.sender.link < 0 || len(station) == 0 && !pointToPoint {
			return t.sender.send(piece, ifindex)
		}
		return t.sender.transmit(piece, ifindex, station)
	})
}

func (t *Table) release(p Packet, ifindex int, send func(piece Packet, pointToPoint bool) error) error {
	if p.data == nil || ifindex <= 0 {
		return errors.New("release needs a trapped packet and an interface")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	mtu, pointToPoint := len(p.data), false // the kernel judges any other interface
	if i := slices.IndexFunc(t.links, func(l Interface) bool { return l.Index == ifindex }); i >= 0 {
		mtu, pointToPoint = t.links[i].MTU, len(t.links[i].MAC) == 0
	}
	pieces := [][]byte{p.data}
	if len(p.data) > mtu {
		if !p.mayFragment() {
			return t.sendError(p, tooBig(mtu))
		}
		pieces = p.fragments(mtu)
	}
	for _, p.data = range pieces {
		if err := send(p, pointToPoint); err != nil {
			return fmt.Errorf("release a packet for %v: %w", p.dst, err)
		}
	}
	return nil
}

// Resend routes a whole IP packet afresh, with its TTL as it is. Without a route it comes to the trap.
func (t *Table) Resend(packet []byte) error {
	p, ok := parsePacket(packet)
	if !ok {
		return errors.New("resend needs an IP packet to a routable address")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	if err := t.sender.send(p, 0); err != nil {
		return fmt.Errorf("resend a packet for %v: %w", p.dst, err)
	}
	return nil
}

// Reject answers a trapped packet with ICMP "host unreachable". It stays silent where the
// standards forbid an answer, and beyond 20 answers a second to other hosts. An answer to a
// mesh address that has no route is trapped like any other packet.
func (t *Table) Reject(p Packet) error {
	return t.locked(func() error { return t.sendError(p, hostUnreachable()) })
}

func (t *Table) sendError(p Packet, e icmpError) error {
	if !p.deservesError() {
		return nil
	}
	from := t.source(p.dst)
	if !from.IsValid() || from != p.src && !t.sender.errors.Allow() {
		return nil
	}
	answer, err := p.answer(from, e)
	if err == nil {
		err = t.sender.send(Packet{src: from, dst: p.src, data: answer}, 0)
	}
	if err != nil {
		return fmt.Errorf("tell %v of its packet for %v: %w", p.src, p.dst, err)
	}
	return nil
}
