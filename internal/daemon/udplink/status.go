package udplink

import (
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// A Status says whether a frame from one station to another was acknowledged.
type Status struct {
	From, To [6]byte
	Acked    bool
}

// requestStatus asks for that of each unicast. Some drivers report on no other frame, and some truly on no other.
func requestStatus(fd int) {
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_WIFI_STATUS, 1) // where it is refused, probes find the breaks
}

// parseStatus reads the Ethernet frame that mac80211 returns with its verdict, and gives the packet's destination too.
func parseStatus(frame []byte, acked bool) (*Status, netip.Addr) {
	const headerLen = 14
	var to netip.Addr
	switch packet := frame[min(headerLen, len(frame)):]; {
	case len(packet) >= ipv4.HeaderLen && packet[0]>>4 == ipv4.Version:
		to = netip.AddrFrom4([4]byte(packet[16:]))
	case len(packet) >= ipv6.HeaderLen && packet[0]>>4 == ipv6.Version:
		to = netip.AddrFrom16([16]byte(packet[24:]))
	default:
		return nil, to
	}
	return &Status{To: [6]byte(frame), From: [6]byte(frame[6:]), Acked: acked}, to
}
