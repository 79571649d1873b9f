package udplink

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
	"mcrd/pkg/aodv"
)

const (
	// bufferSize leaves room for the messages that wait on dead neighbours' ARP,
	// which count against the socket until the kernel gives up.
	bufferSize = 2 << 20
	// sendTries allows for the ICMP errors of earlier datagrams, each of which fails one call.
	sendTries = 16
	// burstTries allows for those that come together when ARP gives up: as many as the buffer holds.
	burstTries = 4096
)

// A Conn is bound to AODV's port on every address of one family, so it hears unicasts and all
// kinds of broadcast. One goroutine may receive while another sends.
type Conn struct {
	udp          *net.UDPConn
	raw          syscall.RawConn
	payload, oob []byte
	stations     *stations // nil without packet sockets
}

// Listen binds the IPv4 port. Only one process in a network namespace can,
// so holding it is also the right to change that namespace's routes.
func Listen() (*Conn, error) { return listen("udp4", setOptions4) }

func listen(network string, setOptions func(fd int) error) (*Conn, error) {
	udp, err := net.ListenUDP(network, &net.UDPAddr{Port: aodv.Port})
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("UDP port %d is in use: mcrd or another AODV daemon is already running; stop it first", aodv.Port)
	case errors.Is(err, unix.EACCES):
		return nil, fmt.Errorf("no permission to bind UDP port %d; run as root, or with CAP_NET_ADMIN, CAP_NET_RAW and CAP_NET_BIND_SERVICE", aodv.Port)
	case err != nil:
		return nil, err
	}
	c := &Conn{udp: udp, payload: make([]byte, 1<<16), oob: make([]byte, 256)}
	if c.raw, err = udp.SyscallConn(); err == nil {
		err = c.control(func(fd int) error { enlargeBuffers(fd); requestStatus(fd); return setOptions(fd) })
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("set up UDP port %d: %w", aodv.Port, err), udp.Close())
	}
	c.stations, _ = openStations(network == "udp6") // a ConflictTap then fails too, and says why
	return c, nil
}

func enlargeBuffers(fd int) {
	// A container may not pass the system's limit. The default sizes serve a small mesh.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, bufferSize)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, bufferSize)
}

func setOptions4(fd int) error {
	return errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVTTL, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_RECVERR, 1),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, ipheader.NetworkControl),
	)
}

func (c *Conn) control(f func(fd int) error) error {
	var result error
	if err := c.raw.Control(func(fd uintptr) { result = f(int(fd)) }); err != nil {
		return err
	}
	return result
}

// Send transmits on the peer's interface: to the peer or, if it has no address, to everyone.
// It never waits. When the socket is full the datagram is lost, as it might be in the air.
func (c *Conn) Send(from netip.Addr, d aodv.Datagram) error { return c.send(from, d, aodv.Port) }

// Knock sends a neighbour a RREP-ACK at a port that is kept for experiments (RFC 4727), and so closed.
// If its kernel is there, a refusal arrives.
func (c *Conn) Knock(from netip.Addr, to aodv.Hop) error {
	const closedPort, ack = 1021, 4
	return c.send(from, aodv.Datagram{Peer: to, TTL: 1, Payload: []byte{ack, 0}}, closedPort)
}

func (c *Conn) send(from netip.Addr, d aodv.Datagram, port int) error {
	envelope := envelope4
	if from.Is6() {
		envelope = envelope6
	}
	to, oob := envelope(from, d, port)
	// MSG_DONTROUTE rules out routes through a gateway, and naming the interface rules out
	// the trap. With no route left, Linux takes the address to be on the link.
	return c.control(func(fd int) error {
		for try := 1; ; try++ {
			if err := unix.Sendmsg(fd, d.Payload, oob, to, unix.MSG_DONTROUTE|unix.MSG_DONTWAIT); try >= triesFor(err) {
				return err
			}
		}
	})
}

// triesFor is how often a datagram is offered to a socket that answers with err.
func triesFor(err error) int {
	switch {
	case err == nil, errors.Is(err, unix.EAGAIN):
		return 1
	case errors.Is(err, unix.EHOSTUNREACH):
		return burstTries
	default:
		return sendTries
	}
}

func envelope4(from netip.Addr, d aodv.Datagram, port int) (unix.Sockaddr, []byte) {
	to := &unix.SockaddrInet4{Port: port, Addr: [4]byte{255, 255, 255, 255}}
	if d.Peer.Addr.IsValid() {
		to.Addr = d.Peer.Addr.As4()
	}
	source := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(d.Peer.Interface), Spec_dst: from.As4()})
	return to, slices.Concat(source, intMessage(unix.IPPROTO_IP, unix.IP_TTL, d.TTL))
}

func intMessage(level, kind int32, value uint8) []byte {
	const size = 4 // of a C int
	b := make([]byte, unix.CmsgSpace(size))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&b[0]))
	header.Level, header.Type = level, kind
	header.SetLen(unix.CmsgLen(size))
	binary.NativeEndian.PutUint32(b[unix.CmsgLen(0):], uint32(value))
	return b
}

// Close releases the port and ends a Receive that waits.
func (c *Conn) Close() error {
	err := c.udp.Close()
	if c.stations != nil {
		err = errors.Join(err, c.stations.tap.conn.Close())
	}
	return err
}
