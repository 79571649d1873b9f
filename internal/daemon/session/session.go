package session

import (
	"fmt"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// Where connections are not tracked, traffic stands for a session that may still be open.
const (
	// DatagramMemory is how long after any packet a UDP socket counts. It is nf_conntrack_udp_timeout.
	DatagramMemory = 30 * time.Second
	// ForwardedMemory is how long a packet that was forwarded for a LAN counts.
	ForwardedMemory = 15 * time.Minute
)

// openingMemory is how long after a packet a connection counts that still waits for its first answer.
const openingMemory = 2 * time.Second

// A Route is the mesh's default route in one family, as a source uses it.
type Route struct {
	// Default is 0.0.0.0/0 or ::/0.
	Default netip.Prefix
	// Outside reports whether a remote address is reached by the route.
	Outside func(netip.Addr) bool
	// Serves reports whether the route is for packets that leave with a source address, after any NAT
	// on this host. That holds for the node's mesh addresses and its LANs. It does not for the address
	// of an uplink of the host's own, nor for another node whose traffic is relayed. If nil, all count.
	Serves func(netip.Addr) bool
	// Idle is the time since the route last carried a packet, and Forwarded the time since it last
	// carried one from a LAN. For never, give any time past [ForwardedMemory].
	Idle, Forwarded time.Duration
}

// Open reports whether a session goes by the route. These count:
//   - a TCP socket that is established or half closed;
//   - a tracked connection that has been answered, is not ICMP, and if TCP is in such a state;
//   - either kind before its first answer, while the route is carrying packets;
//   - where connections are not tracked, a UDP socket within [DatagramMemory] of the route's last
//     packet, and a LAN's packet within [ForwardedMemory].
//
// It stops at the first that it finds. What it cannot rule out counts too, so with an error it
// reports true. It needs CAP_NET_ADMIN.
func Open(r Route) (bool, error) {
	states := uint32(openTCPStates)
	if r.Idle < openingMemory {
		states |= openingTCPStates
	}
	if open, err := r.hasSocket(unix.IPPROTO_TCP, states); open || err != nil {
		return true, annotate("TCP sockets", err)
	}
	switch open, tracking, err := r.hasConnection(); {
	case open || err != nil:
		return true, annotate("tracked connections", err)
	case tracking:
		return false, nil
	case r.Forwarded < ForwardedMemory:
		return true, nil
	case r.Idle >= DatagramMemory:
		return false, nil
	}
	open, err := r.hasSocket(unix.IPPROTO_UDP, everyState)
	return open || err != nil, annotate("UDP sockets", err)
}

func annotate(what string, err error) error {
	if err != nil {
		return fmt.Errorf("list %s: %w", what, err)
	}
	return nil
}

// carries reports whether packets between two addresses go by the route.
func (r Route) carries(local, remote netip.Addr) bool {
	return r.Default.Contains(remote) && remote.IsGlobalUnicast() && r.Outside(remote) && r.serves(local)
}

func (r Route) serves(local netip.Addr) bool {
	return r.Default.Contains(local) && !local.IsLoopback() && (r.Serves == nil || r.Serves(local))
}

func (r Route) family() byte {
	if r.Default.Addr().Is4() {
		return unix.AF_INET
	}
	return unix.AF_INET6
}
