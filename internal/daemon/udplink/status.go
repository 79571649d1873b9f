package udplink

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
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
	_, to := ipheader.Addresses(frame[min(headerLen, len(frame)):])
	if !to.IsValid() {
		return nil, to
	}
	return &Status{To: [6]byte(frame), From: [6]byte(frame[6:]), Acked: acked}, to
}
