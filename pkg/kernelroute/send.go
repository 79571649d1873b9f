package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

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
	errors *rate.Limiter
}

func openSender() (*sender, error) {
	v4, err := rawSocket(unix.AF_INET)
	if err != nil {
		return nil, err
	}
	v6, err := rawSocket(unix.AF_INET6)
	if err != nil && !errors.Is(err, unix.EAFNOSUPPORT) {
		return nil, errors.Join(err, unix.Close(v4))
	}
	return &sender{v4, v6, rate.NewLimiter(errorsPerSecond, errorBurst)}, nil
}

func rawSocket(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.IPPROTO_RAW)
	if err != nil {
		return -1, fmt.Errorf("open a raw socket (needs CAP_NET_RAW): %w", err)
	}
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBuffer) != nil {
		// A user namespace may not exceed wmem_max. Any size works, with more loss in a burst.
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer)
	}
	return fd, nil
}

// send routes a packet to dst, through the given interface unless that is 0.
func (s *sender) send(packet []byte, dst netip.Addr, ifindex int) error {
	if dst.Is4() {
		oob := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(ifindex)})
		return unix.Sendmsg(s.v4, packet, oob, &unix.SockaddrInet4{Addr: dst.As4()}, 0)
	}
	oob := unix.PktInfo6(&unix.Inet6Pktinfo{Ifindex: uint32(ifindex)})
	return unix.Sendmsg(s.v6, packet, oob, &unix.SockaddrInet6{Addr: dst.As16()}, 0)
}

func (s *sender) close() error {
	if s.v6 < 0 {
		return unix.Close(s.v4)
	}
	return errors.Join(unix.Close(s.v4), unix.Close(s.v6))
}

// Release sends a trapped packet on, unchanged, by the route that Replace has put in on the
// interface ifindex. It does not block, and the packet cannot come back to the trap.
func (t *Table) Release(p Packet, ifindex int) error {
	if p.data == nil || ifindex <= 0 {
		return errors.New("release needs a trapped packet and an interface")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	if err := t.sender.send(p.data, p.dst, ifindex); err != nil {
		return fmt.Errorf("release a packet for %v: %w", p.dst, err)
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
	if err := t.sender.send(p.data, p.dst, 0); err != nil {
		return fmt.Errorf("resend a packet for %v: %w", p.dst, err)
	}
	return nil
}

// Reject answers a trapped packet with ICMP "host unreachable". It stays silent where the
// standards forbid an answer, and beyond 20 answers a second to other hosts. An answer to a
// mesh address that has no route is trapped like any other packet.
func (t *Table) Reject(p Packet) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed {
		return os.ErrClosed
	}
	if !p.deservesError() {
		return nil
	}
	from := t.source(p.dst)
	if !from.IsValid() || from != p.src && !t.sender.errors.Allow() {
		return nil
	}
	answer, err := p.unreachable(from)
	if err == nil {
		err = t.sender.send(answer, p.src, 0)
	}
	if err != nil {
		return fmt.Errorf("tell %v that %v is unreachable: %w", p.src, p.dst, err)
	}
	return nil
}
