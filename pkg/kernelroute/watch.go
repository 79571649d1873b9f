package kernelroute

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

const (
	// settleTime merges a burst of events, and lets the kernel finish what it has announced:
	// it reports a link or an address as gone first, and then drops the routes in silence.
	settleTime = 25 * time.Millisecond
	retryTime  = time.Second
)

// A watch turns the kernel's events into hints that something has changed. Nothing is learnt
// from an event itself, so an overrun of the socket is just one more hint.
type watch struct {
	conn    *netlink.Conn
	changes chan struct{}
	stop    chan struct{}
	reader  sync.WaitGroup

	mu    sync.Mutex
	timer *time.Timer
	due   time.Time
}

func openWatch(matters func(netlink.Message) bool) (*watch, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, &netlink.Config{Groups: unix.RTMGRP_LINK |
		unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE | unix.RTMGRP_IPV6_IFADDR | unix.RTMGRP_IPV6_ROUTE |
		unix.RTMGRP_IPV4_RULE | 1<<(unix.RTNLGRP_IPV6_RULE-1) |
		1<<(unix.RTNLGRP_IPV4_NETCONF-1) | 1<<(unix.RTNLGRP_IPV6_NETCONF-1)})
	if err != nil {
		return nil, fmt.Errorf("subscribe to netlink: %w", err)
	}
	w := &watch{conn: conn, changes: make(chan struct{}, 1), stop: make(chan struct{})}
	w.reader.Go(func() { w.read(matters) })
	return w, nil
}

func (w *watch) read(matters func(netlink.Message) bool) {
	for {
		events, err := w.conn.Receive()
		for _, event := range events {
			if matters(event) {
				w.signalAfter(settleTime)
			}
		}
		if err == nil {
			continue
		}
		w.signalAfter(settleTime)
		if errors.Is(err, unix.ENOBUFS) {
			w.drain()
			w.signalAfter(settleTime)
			continue // the subscription outlives an overrun
		}
		select {
		case <-w.stop:
			return
		case <-time.After(settleTime):
		}
	}
}

// drain empties the socket. After an overrun the kernel drops events until then, and does not
// say so again, so only a Sync that follows the drain is sure to see what they told of.
func (w *watch) drain() {
	raw, err := w.conn.SyscallConn()
	for err == nil || errors.Is(err, unix.ENOBUFS) {
		if raw.Control(func(fd uintptr) { _, _, err = unix.Recvfrom(int(fd), nil, unix.MSG_DONTWAIT) }) != nil {
			return // closed
		}
	}
}

// signalAfter has changes fire within d. Later calls never put it off.
func (w *watch) signalAfter(d time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	if w.due.After(now) {
		if w.due.Sub(now) <= d {
			return
		}
		w.timer.Stop()
	}
	w.due = now.Add(d)
	w.timer = time.AfterFunc(d, func() {
		select {
		case w.changes <- struct{}{}:
		default:
		}
	})
}

func (w *watch) close() error {
	close(w.stop)
	err := w.conn.Close()
	w.reader.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.timer != nil {
		w.timer.Stop()
	}
	return err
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
