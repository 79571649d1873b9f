package udplink

import (
	"errors"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
	"mcrd/pkg/aodv"
)

// Listen6 is [Listen] for IPv6, which ignores MSG_DONTROUTE. Instead each datagram bears
// onLinkMark, for a routing rule that takes its destination to be on the link.
func Listen6(onLinkMark int) (*Conn, error) {
	return listen("udp6", func(fd int) error {
		return errors.Join(
			unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, onLinkMark),
			unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO, 1),
			unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVHOPLIMIT, 1),
			unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1),
			unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_LOOP, 0),
			unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, ipheader.NetworkControl),
		)
	})
}

// envelope6 addresses a broadcast to all nodes, a group that every interface has joined already.
func envelope6(from netip.Addr, d aodv.Datagram, port int) (to unix.Sockaddr, oob []byte) {
	peer := d.Peer.Addr
	if !peer.IsValid() {
		peer = netip.IPv6LinkLocalAllNodes()
	}
	source := unix.PktInfo6(&unix.Inet6Pktinfo{Ifindex: uint32(d.Peer.Interface), Addr: from.As16()})
	return &unix.SockaddrInet6{Port: port, Addr: peer.As16()},
		slices.Concat(source, intMessage(unix.IPPROTO_IPV6, unix.IPV6_HOPLIMIT, d.TTL))
}
