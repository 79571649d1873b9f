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
	// maxWatched keeps the filter far below the kernel's limit on its length.
	maxWatched = 64
	// longestWatched is more than any unfragmented datagram on Wi-Fi.
	longestWatched = 2304

	ipv4Header, ipv6Header, udpHeader = 20, 40, 8
)

// A Lookout hears the datagrams that come over a link from one of the node's own addresses. A
// [Conn] cannot: IPv4 drops them as martians, and IPv6 does not say which station sent them.
// The copies that the kernel hands back to a broadcast's sender do not reach it.
type Lookout struct {
	conn   *packet.Conn
	raw    syscall.RawConn
	ipv6   bool
	buffer []byte
}

// OpenLookout returns a Lookout for one family, which watches for no address yet.
func OpenLookout(ipv6 bool) (*Lookout, error) {
	l := &Lookout{ipv6: ipv6, buffer: make([]byte, longestWatched)}
	protocol := unix.ETH_P_IP
	if ipv6 {
		protocol = unix.ETH_P_IPV6
	}
	filter, err := l.filter(nil)
	if err != nil {
		return nil, err
	}
	// Bound to no interface, it outlasts them all, and it sees a packet before IP does.
	// Bound to one it would come second, and IP would have to copy each packet that it forwards.
	if l.conn, err = packet.Listen(&net.Interface{}, packet.Datagram, protocol, &packet.Config{Filter: filter}); err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	if l.raw, err = l.conn.SyscallConn(); err != nil {
		return nil, errors.Join(err, l.conn.Close())
	}
	return l, nil
}

// Watch replaces the addresses to watch for. It takes the first 64.
func (l *Lookout) Watch(own []netip.Addr) error {
	filter, err := l.filter(own[:min(len(own), maxWatched)])
	if err != nil {
		return err
	}
	return l.conn.SetBPF(filter)
}

// filter passes datagrams to AODV's port from the given sources, if they are whole and have
// no IP options or extension headers. It meets every packet, so the protocol is tested first.
func (l *Lookout) filter(sources []netip.Addr) ([]bpf.RawInstruction, error) {
	var program []bpf.Instruction
	require := func(load bpf.Instruction, test bpf.JumpTest, value uint32) {
		program = append(program, load, bpf.JumpIf{Cond: test, Val: value, SkipTrue: 1}, bpf.RetConstant{})
	}
	sourceAt := 12
	if l.ipv6 {
		sourceAt = 8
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
	for _, source := range sources {
		addr := source.AsSlice()
		for at := 0; at < len(addr); at += 4 {
			toNextSource := (len(addr)-at)/2 - 1 // two instructions for each later word, and the return
			program = append(program,
				bpf.LoadAbsolute{Off: uint32(sourceAt + at), Size: 4},
				bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: binary.BigEndian.Uint32(addr[at:]), SkipTrue: uint8(toNextSource)})
		}
		program = append(program, bpf.RetConstant{Val: longestWatched})
	}
	return bpf.Assemble(append(program, bpf.RetConstant{}))
}

// Receive waits for an arrival, which has a Station. The payload is the caller's to keep.
func (l *Lookout) Receive() (Arrival, error) {
	for {
		var (
			n       int
			from    unix.Sockaddr
			failure error
		)
		err := l.raw.Read(func(fd uintptr) bool {
			n, from, failure = unix.Recvfrom(int(fd), l.buffer, 0)
			return !errors.Is(failure, unix.EAGAIN)
		})
		if err := cmp.Or(err, failure); err != nil {
			return Arrival{}, err
		}
		datagram, whole := l.parse(l.buffer[:n])
		if link, ok := from.(*unix.SockaddrLinklayer); ok && whole && link.Halen > 0 {
			datagram.Peer.Interface = link.Ifindex
			return Arrival{Datagram: datagram, Station: link.Addr[:min(int(link.Halen), len(link.Addr))]}, nil
		}
	}
}

// parse takes a packet that has passed the filter. The link may have padded it.
func (l *Lookout) parse(ip []byte) (d aodv.Datagram, whole bool) {
	header, ttlAt, sourceAt, addrLen := ipv4Header, 8, 12, net.IPv4len
	if l.ipv6 {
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

// Close ends a Receive that waits.
func (l *Lookout) Close() error { return l.conn.Close() }
