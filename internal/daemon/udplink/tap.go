package udplink

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"syscall"

	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"mcrd/pkg/aodv"
)

const (
	// longestFrame is more than any unfragmented datagram on Wi-Fi.
	longestFrame = 2304

	ipv4Header, ipv6Header, udpHeader = 20, 40, 8
)

// A tap is a packet socket that sees one family's routing messages with the station that sent each.
type tap struct {
	conn   *packet.Conn
	raw    syscall.RawConn
	ipv6   bool
	buffer []byte
}

// openTap passes the messages that verdict, the end of a filter program, lets through.
func openTap(ipv6 bool, verdict ...bpf.Instruction) (*tap, error) {
	t := &tap{ipv6: ipv6, buffer: make([]byte, longestFrame)}
	protocol := unix.ETH_P_IP
	if ipv6 {
		protocol = unix.ETH_P_IPV6
	}
	filter, err := t.filter(verdict)
	if err != nil {
		return nil, err
	}
	// Bound to no interface, it outlasts them all, and it sees a packet before IP does.
	// Bound to one it would come second, and IP would have to copy each packet that it forwards.
	if t.conn, err = packet.Listen(&net.Interface{}, packet.Datagram, protocol, &packet.Config{Filter: filter}); err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	if t.raw, err = t.conn.SyscallConn(); err != nil {
		return nil, errors.Join(err, t.conn.Close())
	}
	return t, nil
}

// filter leaves to verdict the datagrams to AODV's port, if they are whole and have no IP
// options or extension headers. It meets every packet, so the protocol is tested first.
func (t *tap) filter(verdict []bpf.Instruction) ([]bpf.RawInstruction, error) {
	var program []bpf.Instruction
	require := func(load bpf.Instruction, test bpf.JumpTest, value uint32) {
		program = append(program, load, bpf.JumpIf{Cond: test, Val: value, SkipTrue: 1}, bpf.RetConstant{})
	}
	if t.ipv6 {
		require(bpf.LoadAbsolute{Off: 6, Size: 1}, bpf.JumpEqual, unix.IPPROTO_UDP)
		require(bpf.LoadAbsolute{Off: ipv6Header + 2, Size: 2}, bpf.JumpEqual, aodv.Port)
	} else {
		const noOptions, fragmentBits = 0x45, 0x3fff
		require(bpf.LoadAbsolute{Off: 9, Size: 1}, bpf.JumpEqual, unix.IPPROTO_UDP)
		require(bpf.LoadAbsolute{Off: ipv4Header + 2, Size: 2}, bpf.JumpEqual, aodv.Port)
		require(bpf.LoadAbsolute{Off: 0, Size: 1}, bpf.JumpEqual, noOptions)
		require(bpf.LoadAbsolute{Off: 6, Size: 2}, bpf.JumpBitsNotSet, fragmentBits)
	}
	require(bpf.LoadExtension{Num: bpf.ExtType}, bpf.JumpNotEqual, unix.PACKET_OTHERHOST)
	return bpf.Assemble(append(program, verdict...))
}

// next returns an arrival that has a Station. Unless told to wait, it gives EAGAIN when there is none.
func (t *tap) next(wait bool) (Arrival, error) {
	for {
		var (
			n       int
			from    unix.Sockaddr
			failure error
		)
		err := t.raw.Read(func(fd uintptr) bool {
			n, from, failure = unix.Recvfrom(int(fd), t.buffer, 0)
			return !wait || !errors.Is(failure, unix.EAGAIN)
		})
		if err := cmp.Or(err, failure); err != nil {
			return Arrival{}, err
		}
		datagram, whole := t.parse(t.buffer[:n])
		if link, ok := from.(*unix.SockaddrLinklayer); ok && whole && link.Halen > 0 {
			datagram.Peer.Interface = link.Ifindex
			return Arrival{Datagram: datagram, Station: link.Addr[:min(int(link.Halen), len(link.Addr))]}, nil
		}
	}
}

// parse takes a packet that has passed the filter. The link may have padded it.
func (t *tap) parse(ip []byte) (d aodv.Datagram, whole bool) {
	header, ttlAt, sourceAt, addrLen := ipv4Header, 8, 12, net.IPv4len
	if t.ipv6 {
		header, ttlAt, sourceAt, addrLen = ipv6Header, 7, 8, net.IPv6len
	}
	if len(ip) < header+udpHeader {
		return d, false
	}
	udp := ip[header:]
	length := int(binary.BigEndian.Uint16(udp[4:]))
	if length < udpHeader || length > len(udp) {
		return d, false
	}
	d.Peer.Addr, _ = netip.AddrFromSlice(ip[sourceAt : sourceAt+addrLen])
	d.TTL, d.Payload = ip[ttlAt], slices.Clone(udp[udpHeader:length])
	return d, true
}

// mostUnmatched bounds the frames whose datagrams have yet to be read, or never will be.
const mostUnmatched = 128

// stations finds the station that sent a datagram, which a UDP socket does not tell. Its tap
// has each frame before the socket has the datagram, so it never waits.
type stations struct {
	tap       *tap
	unmatched map[frame]net.HardwareAddr
}

type frame struct {
	from    aodv.Hop
	payload string
}

func openStations(ipv6 bool) (*stations, error) {
	t, err := openTap(ipv6, bpf.RetConstant{Val: longestFrame})
	if err != nil {
		return nil, err
	}
	return &stations{t, map[frame]net.HardwareAddr{}}, nil
}

// of returns nil for a datagram that came in fragments, or from this host.
func (s *stations) of(d aodv.Datagram) net.HardwareAddr {
	wanted := frame{d.Peer, string(d.Payload)}
	if station, ok := s.unmatched[wanted]; ok {
		delete(s.unmatched, wanted)
		return station
	}
	for range mostUnmatched {
		seen, err := s.tap.next(false)
		if err != nil {
			break
		}
		f := frame{seen.Peer, string(seen.Payload)}
		if f == wanted {
			return seen.Station
		}
		if len(s.unmatched) >= mostUnmatched {
			clear(s.unmatched)
		}
		s.unmatched[f] = seen.Station
	}
	return nil
}
