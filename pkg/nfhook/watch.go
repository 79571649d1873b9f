package nfhook

import (
	"fmt"
	"sync/atomic"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"mcrd/internal/netlinkx"
)

// A watch hears of the changes that others make to the ruleset.
type watch struct {
	*netlinkx.Watch
	own     atomic.Uint32 // the netlink port from which the Hook makes its changes
	stale   atomic.Bool   // there has been a change since the last look
	changes *netlinkx.Signal
}

func openWatch() (*watch, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{Groups: 1 << (unix.NFNLGRP_NFTABLES - 1)})
	if err != nil {
		return nil, fmt.Errorf("listen to nftables (needs CAP_NET_ADMIN): %w", err)
	}
	w := &watch{changes: netlinkx.NewSignal()}
	w.Watch = netlinkx.NewWatch(conn, w.matters, w.signal)
	return w, nil
}

// matters passes over sets' elements, which a block list or a resolver may change all the time.
func (w *watch) matters(event netlink.Message) bool {
	switch event.Header.Type & 0xff {
	case unix.NFT_MSG_NEWSETELEM, unix.NFT_MSG_DELSETELEM, unix.NFT_MSG_NEWGEN:
		return false
	default:
		return event.Header.PID != w.own.Load()
	}
}

func (w *watch) signal() {
	w.stale.Store(true)
	w.changes.Fire()
}
