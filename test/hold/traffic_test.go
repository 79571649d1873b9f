package hold

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// What the sockets of a flow have set.
const (
	socketGroup    = 77
	socketMark     = 7
	socketPriority = 5
	trafficClass   = 0x48
)

// A flow is a burst of messages to the echo service.
type flow struct {
	protocol    string // udp, tcp or icmp
	from        netip.AddrPort
	to          netip.Addr
	count, size int
}

// run sends the messages from a node, and returns once each has been answered.
func (f flow) run(node *testbed.Node, timeout time.Duration) (conn net.Conn, err error) {
	dialer := net.Dialer{Timeout: timeout, Control: f.setOptions}
	network, address := f.protocol, netip.AddrPortFrom(f.to, testbed.EchoPort).String()
	switch f.protocol {
	case "udp":
		dialer.LocalAddr = net.UDPAddrFromAddrPort(f.from)
	case "tcp":
		dialer.LocalAddr = net.TCPAddrFromAddrPort(f.from)
	default:
		dialer.LocalAddr, network, address = &net.IPAddr{IP: f.from.Addr().AsSlice()}, "ip4:1", f.to.String()
		if f.to.Is6() {
			network = "ip6:58"
		}
	}
	node.NS.Do(func() {
		_ = unix.Setfsgid(socketGroup) // for this thread alone; it cannot fail
		conn, err = dialer.Dial(network, address)
		_ = unix.Setfsgid(0)
	})
	if err != nil {
		return nil, err
	}
	err = conn.SetDeadline(time.Now().Add(timeout))
	for i := range f.count {
		_, failure := conn.Write(f.message(i))
		err = errors.Join(err, failure)
	}
	for answers, buffer := 0, make([]byte, 1<<16); answers < f.count && err == nil; {
		if raw, ok := conn.(*net.IPConn); !ok {
			_, err = conn.Read(buffer)
		} else if _, _, err = raw.ReadFrom(buffer); buffer[0] != byte(ipv4.ICMPTypeEchoReply) && buffer[0] != byte(ipv6.ICMPTypeEchoReply) {
			continue
		}
		answers++
	}
	return conn, err
}

// release closes a flow's socket, and waits until the kernel has let it go and sent any reset. A child
// of a test alongside keeps it open from its fork to its exec.
func (s *site) release(node *testbed.Node, conn net.Conn) {
	s.t.Helper()
	raw, err := conn.(syscall.Conn).SyscallConn()
	testenv.Must(s.t, err)
	var socket unix.Stat_t
	testenv.Must(s.t, raw.Control(func(fd uintptr) { err = unix.Fstat(int(fd), &socket) }))
	testenv.Must(s.t, errors.Join(err, conn.Close()))
	s.await("the socket gone", func() bool {
		var listed []byte
		node.NS.Do(func() {
			for _, table := range []string{"tcp", "tcp6", "udp", "udp6"} {
				text, err := os.ReadFile("/proc/thread-self/net/" + table)
				testenv.Must(s.t, err)
				listed = append(listed, text...)
			}
		})
		return !bytes.Contains(listed, fmt.Appendf(nil, " %d ", socket.Ino))
	})
}

func (f flow) message(number int) []byte {
	payload := append(bytes.Repeat([]byte{'a' + byte(number)}, f.size-1), '\n')
	if f.protocol != "icmp" {
		return payload
	}
	m := icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{ID: int(f.from.Port()), Seq: number, Data: payload}}
	if f.to.Is6() {
		m.Type = ipv6.ICMPTypeEchoRequest
	}
	request, _ := m.Marshal(nil) // an echo request always can be
	return request
}

func (f flow) setOptions(_, _ string, raw syscall.RawConn) (err error) {
	level, class := unix.IPPROTO_IP, unix.IP_TOS
	if f.to.Is6() {
		level, class = unix.IPPROTO_IPV6, unix.IPV6_TCLASS
	}
	controlled := raw.Control(func(fd uintptr) {
		err = errors.Join(
			unix.SetsockoptInt(int(fd), level, class, trafficClass),
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_MARK, socketMark),
			unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_PRIORITY, socketPriority),
			unix.SetsockoptLinger(int(fd), unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})) // frees the port at once
	})
	return errors.Join(controlled, err)
}

// A tap hears the IP packets that reach a node.
type tap struct {
	t      *testing.T
	socket int
}

func newTap(t *testing.T, node *testbed.Node) tap {
	t.Helper()
	p := tap{t: t}
	node.NS.Do(func() {
		all := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
		var err error
		p.socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(all))
		testenv.Must(t, err)
		t.Cleanup(func() { testenv.Must(t, unix.Close(p.socket)) })
		testenv.Must(t, unix.SetsockoptInt(p.socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20))
	})
	return p
}

// packets returns those of a flow to an address that have come since the last call.
func (p tap) packets(to netip.Addr) (all []gopacket.Packet) {
	p.t.Helper()
	first := layers.LayerTypeIPv6
	if to.Is4() {
		first = layers.LayerTypeIPv4
	}
	for buffer := make([]byte, 1<<16); ; {
		n, err := unix.Read(p.socket, buffer)
		if errors.Is(err, unix.EAGAIN) {
			return all
		}
		testenv.Must(p.t, err)
		packet := gopacket.NewPacket(buffer[:n], first, gopacket.Default)
		var class uint8 // tells a flow from routing messages and neighbour discovery
		switch ip := packet.NetworkLayer().(type) {
		case *layers.IPv4:
			class = ip.TOS
		case *layers.IPv6:
			class = ip.TrafficClass
		}
		if class == trafficClass && slices.Equal(packet.NetworkLayer().NetworkFlow().Dst().Raw(), to.AsSlice()) {
			all = append(all, packet)
		}
	}
}

// An arrival is all of a packet but what is drawn at random or follows from the rest.
type arrival struct {
	Source           string
	Port             uint16 // the source port, or the identifier of an echo request
	TTL, Class       uint8
	Length, Fragment int
	Content          string
}

// arrivals describes packets. Of a TCP connection it takes the SYN, since timing shapes the rest.
func arrivals(packets []gopacket.Packet) (all []arrival) {
	const udpHeader = 8
	for _, packet := range packets {
		a := arrival{Source: packet.NetworkLayer().NetworkFlow().Src().String(), Length: len(packet.Data())}
		body, first := packet.NetworkLayer().LayerPayload(), true
		var protocol layers.IPProtocol
		switch ip := packet.NetworkLayer().(type) {
		case *layers.IPv4:
			a.TTL, a.Class, a.Fragment, protocol, first = ip.TTL, ip.TOS, int(ip.Flags)<<13|int(ip.FragOffset), ip.Protocol, ip.FragOffset == 0
		case *layers.IPv6:
			a.TTL, a.Class, protocol = ip.HopLimit, ip.TrafficClass, ip.NextHeader
			if f, ok := packet.Layer(layers.LayerTypeIPv6Fragment).(*layers.IPv6Fragment); ok {
				a.Fragment, protocol, body, first = int(f.FragmentOffset), f.NextHeader, f.Payload, f.FragmentOffset == 0
			}
		}
		switch tcp, _ := packet.TransportLayer().(*layers.TCP); {
		case tcp != nil && tcp.SYN:
			a.Port, a.Content = uint16(tcp.SrcPort), fmt.Sprint("to ", tcp.DstPort, tcp.Options[0])
		case tcp != nil:
			continue
		case !first:
			a.Content = fmt.Sprint(crc32.ChecksumIEEE(body))
		case protocol == layers.IPProtocolUDP:
			a.Port, a.Content = binary.BigEndian.Uint16(body), fmt.Sprintf("to %x: %x", body[2:4], crc32.ChecksumIEEE(body[udpHeader:]))
		default:
			a.Port, a.Content = binary.BigEndian.Uint16(body[4:]), fmt.Sprint("echo ", crc32.ChecksumIEEE(body[6:]))
		}
		all = append(all, a)
	}
	return all
}
