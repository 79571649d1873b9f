package session

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
	"mcrd/pkg/aodv"
)

// Sets of states, for a request.
const (
	openTCPStates    = 1<<netlink.TCP_ESTABLISHED | 1<<netlink.TCP_FIN_WAIT1 | 1<<netlink.TCP_FIN_WAIT2 | 1<<netlink.TCP_CLOSE_WAIT
	openingTCPStates = 1<<netlink.TCP_SYN_SENT | 1<<netlink.TCP_SYN_RECV
	everyState       = math.MaxUint32
)

// The sizes of struct inet_diag_req_v2 and struct inet_diag_msg, in sock_diag(7).
const sizeofRequest, sizeofSocket = 56, 72

type socket struct {
	local, remote netip.AddrPort // an IPv4 address is never mapped
	state         byte
	orphan        bool // no process has it open
	dualStack     bool // it is bound to [::] and takes IPv4 too
}

func parseSocket(b []byte) (s socket, ok bool) {
	if len(b) < sizeofSocket {
		return s, false
	}
	end := func(addr, port []byte) netip.AddrPort {
		if b[0] == unix.AF_INET {
			addr = addr[:4]
		}
		ip, _ := netip.AddrFromSlice(addr)
		return netip.AddrPortFrom(ip.Unmap(), binary.BigEndian.Uint16(port))
	}
	s = socket{local: end(b[8:24], b[4:]), remote: end(b[24:40], b[6:]), state: b[1], orphan: binary.NativeEndian.Uint32(b[68:]) == 0}
	s.dualStack = s.local.Addr() == netip.IPv6Unspecified() && netlinkx.Attrs(b[sizeofSocket:]).Get(netlink.INET_DIAG_SKV6ONLY).Uint32() != 1
	return s, true
}

func (r Route) hasSocket(protocol byte, states uint32) (bool, error) {
	// An IPv6 socket can speak IPv4.
	for _, family := range slices.Compact([]byte{r.family(), unix.AF_INET6}) {
		request := make([]byte, sizeofRequest)
		request[0], request[1] = family, protocol
		binary.NativeEndian.PutUint32(request[4:], states)
		found, err := search(unix.NETLINK_SOCK_DIAG, unix.SOCK_DIAG_BY_FAMILY, request, func(entry []byte) bool {
			s, ok := parseSocket(entry)
			return !ok || r.usedBy(s, protocol)
		})
		if found || err != nil {
			return found, err
		}
	}
	return false, nil
}

func (r Route) usedBy(s socket, protocol byte) bool {
	local, remote := s.local.Addr(), s.remote.Addr()
	switch {
	case protocol == unix.IPPROTO_TCP:
		// An orphan in FIN-WAIT-2 has sent all that it had, and will read no more.
		return r.carries(local, remote) && (!s.orphan || s.state != netlink.TCP_FIN_WAIT2)
	case s.local.Port() == aodv.Port:
		return false
	case !remote.IsUnspecified():
		return r.carries(local, remote)
	case local.IsUnspecified():
		return r.Default.Contains(local) || s.dualStack
	}
	return r.serves(local)
}
