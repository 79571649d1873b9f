package nfhook

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A watch hears of the changes that others make to the ruleset.
type watch struct {
	conn    *netlink.Conn
	own     atomic.Uint32 // the netlink port from which the Hook makes its changes
	stale   atomic.Bool   // there has been a change since the last look
	changes chan struct{}
	done    chan struct{}
}

func openWatch() (*watch, error) {
	conn, err := netlink.Dial(unix.NETLINK_NETFILTER, &netlink.Config{Groups: 1 << (unix.NFNLGRP_NFTABLES - 1)})
	if err != nil {
		return nil, fmt.Errorf("listen to nftables (needs CAP_NET_ADMIN): %w", err)
	}
	w := &watch{conn: conn, changes: make(chan struct{}, 1), done: make(chan struct{})}
	go w.listen()
	return w, nil
}

func (w *watch) listen() {
	defer close(w.done)
	for {
		events, err := w.conn.Receive()
		overrun := errors.Is(err, unix.ENOBUFS)
		if err != nil && !overrun {
			return // closed
		}
		if overrun || slices.ContainsFunc(events, w.matters) {
			w.signal()
		}
	}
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
	select {
	case w.changes <- struct{}{}:
	default:
	}
}

func (w *watch) close() error {
	err := w.conn.Close()
	<-w.done
	return err
}
