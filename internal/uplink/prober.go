package uplink

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

const hopLimit = 64

// A prober sends echo requests out of one interface in one family, and reads the answers.
//
// It writes the IP header itself and addresses the packet to the uplink's router. So it takes the
// route that is being checked, even one that the host's rules and metrics would never choose.
type prober struct {
	conn *net.IPConn
	// token starts the data of each request, and the probe's number follows.
	token          [8]byte
	request, reply icmp.Type
}

func openProber(v6 bool) (*prober, error) {
	p := &prober{request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply}
	network, level, ownHeader := "ip4:1", unix.IPPROTO_IP, unix.IP_HDRINCL
	if v6 {
		p.request, p.reply = ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
		network, level, ownHeader = "ip6:58", unix.IPPROTO_IPV6, unix.IPV6_HDRINCL
	}
	rand.Read(p.token[:])
	var err error
	if p.conn, err = net.ListenIP(network, nil); err != nil {
		return nil, fmt.Errorf("open a socket for the uplink's check: %w", err)
	}
	err = p.control(func(fd int) error { return unix.SetsockoptInt(fd, level, ownHeader, 1) })
	if err = errors.Join(err, p.takeOnlyReplies(v6)); err != nil {
		return nil, errors.Join(fmt.Errorf("set up the socket for the uplink's check: %w", err), p.conn.Close())
	}
	return p, nil
}

func (p *prober) takeOnlyReplies(v6 bool) error {
	if v6 {
		var filter ipv6.ICMPFilter
		filter.SetAll(true)
		filter.Accept(ipv6.ICMPTypeEchoReply)
		return ipv6.NewPacketConn(p.conn).SetICMPFilter(&filter)
	}
	var filter ipv4.ICMPFilter
	filter.SetAll(true)
	filter.Accept(ipv4.ICMPTypeEchoReply)
	return ipv4.NewPacketConn(p.conn).SetICMPFilter(&filter)
}

func (p *prober) control(f func(fd int) error) error {
	raw, err := p.conn.SyscallConn()
	if err != nil {
		return err
	}
	closed := raw.Control(func(fd uintptr) { err = f(int(fd)) })
	return errors.Join(closed, err)
}

// send never blocks. From then on, only answers that come by the exit's interface are read.
func (p *prober) send(by exit, to netip.Addr, number uint64) error {
	packet, err := p.packet(by.source, to, number)
	if err != nil {
		return err
	}
	next := by.via
	if next.BitLen() != to.BitLen() {
		next = to // there is no router, or none that a socket of this family can name
	}
	var address unix.Sockaddr = &unix.SockaddrInet6{Addr: next.As16()}
	if next.Is4() {
		address = &unix.SockaddrInet4{Addr: next.As4()}
	}
	return p.control(func(fd int) error {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, by.index); err != nil {
			return err
		}
		return unix.Sendto(fd, packet, unix.MSG_DONTWAIT, address)
	})
}

func (p *prober) packet(from, to netip.Addr, number uint64) ([]byte, error) {
	message := icmp.Message{Type: p.request, Body: &icmp.Echo{
		ID:   int(binary.BigEndian.Uint16(p.token[:])),
		Seq:  int(uint16(number)),
		Data: binary.BigEndian.AppendUint64(p.token[:], number),
	}}
	if to.Is4() {
		// The kernel fills in the length, the checksum, and the source if there is none.
		header := ipv4.Header{Version: ipv4.Version, Len: ipv4.HeaderLen, TTL: hopLimit, Protocol: unix.IPPROTO_ICMP, Src: from.AsSlice(), Dst: to.AsSlice()}
		head, headErr := header.Marshal()
		body, bodyErr := message.Marshal(nil)
		return append(head, body...), errors.Join(headErr, bodyErr)
	}
	if !from.IsValid() {
		return nil, errors.New("no IPv6 address to send from")
	}
	body, err := message.Marshal(icmp.IPv6PseudoHeader(from.AsSlice(), to.AsSlice()))
	head := []byte{ipv6.Version << 4, 0, 0, 0, 0, byte(len(body)), unix.IPPROTO_ICMPV6, hopLimit} // RFC 8200 §3
	return slices.Concat(head, from.AsSlice(), to.AsSlice(), body), err
}

// receive calls answered with the number of each probe that is, until the socket is closed.
func (p *prober) receive(answered func(number uint64)) {
	buffer := make([]byte, 128)
	for {
		n, _, err := p.conn.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		message, err := icmp.ParseMessage(p.reply.Protocol(), buffer[:n])
		if err != nil || message.Type != p.reply {
			continue
		}
		if echo, ok := message.Body.(*icmp.Echo); ok && len(echo.Data) == len(p.token)+8 && [8]byte(echo.Data) == p.token {
			answered(binary.BigEndian.Uint64(echo.Data[len(p.token):]))
		}
	}
}
