package kernelroute

import (
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

const (
	// settleTime merges a burst of events, and lets the kernel finish what it has announced:
	// it reports a link or an address as gone first, and then drops the routes in silence.
	settleTime = 25 * time.Millisecond
	retryTime  = time.Second
)

func (t *Table) openWatch() error {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK |
		unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV6_ROUTE |
		unix.RTMGRP_IPV4_RULE | 1<<(unix.RTNLGRP_IPV6_RULE-1) |
		1<<(unix.RTNLGRP_IPV4_NETCONF-1) | 1<<(unix.RTNLGRP_IPV6_NETCONF-1)})
	if err != nil {
		return fmt.Errorf("subscribe to netlink: %w", err)
	}
	t.watch = netlinkx.NewWatch(conn, t.disturbedBy, func() { t.changes.FireWithin(settleTime) })
	return nil
}

// disturbedBy reports whether an event may call for a Sync. The Table's own steady flow of
// changes must not, nor must another daemon's routes to other places.
func (t *Table) disturbedBy(event netlink.Message) bool {
	if event.Header.PID == t.fib.conn.PID() {
		return false
	}
	if event.Header.Type != unix.RTM_NEWROUTE && event.Header.Type != unix.RTM_DELROUTE {
		return true
	}
	routes := appendRoutes(nil, event.Data)
	if len(routes) == 0 {
		return false
	}
	r, protocol := routes[0], event.Data[atProtocol]
	t.mu.Lock()
	defer t.mu.Unlock()
	if protocol == Protocol || isReserved(r.table) || r.dst.Bits() < specificBits {
		return true
	}
	_, wanted := t.routes[r.dst]
	if !wanted && !within(t.prefixes, r.dst) {
		return false
	}
	key := t.policy.key(r.dst)
	contested := r.table == key.table && (r.metric == key.metric || r.metric == key.metric+1)
	// One of the host's own may call for a throw route, for its halves or for a rule.
	return contested || r.table == unix.RT_TABLE_MAIN && slices.Contains(hostProtocols(), protocol)
}
