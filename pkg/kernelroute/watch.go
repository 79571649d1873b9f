package kernelroute

import (
	"errors"
	"fmt"
	"net/netip"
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
// route changes must not, nor must another daemon's routes to other places.
func (t *Table) disturbedBy(event netlink.Message) bool {
	if event.Header.Type != unix.RTM_NEWROUTE && event.Header.Type != unix.RTM_DELROUTE {
		return true
	}
	key, table, protocol, ok := parseRouteEvent(event.Data)
	if !ok || table != unix.RT_TABLE_MAIN {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	_, wanted := t.routes[key.dst]
	if protocol != Protocol {
		return wanted || t.covers(key.dst)
	}
	return event.Header.Type == unix.RTM_DELROUTE && (key.metric == trapMetric || key.metric == meshMetric && wanted)
}

// parseRouteEvent reads a struct rtmsg and its attributes.
func parseRouteEvent(b []byte) (key routeKey, table, protocol byte, ok bool) {
	if len(b) < unix.SizeofRtMsg {
		return key, 0, 0, false
	}
	family, bits, table, protocol := b[0], b[1], b[4], b[5]
	attrs, err := netlink.NewAttributeDecoder(b[unix.SizeofRtMsg:])
	if err != nil {
		return key, 0, 0, false
	}
	dst := netip.IPv6Unspecified()
	if family == unix.AF_INET {
		dst = netip.IPv4Unspecified()
	}
	for attrs.Next() {
		switch attrs.Type() {
		case unix.RTA_DST:
			dst = toAddr(attrs.Bytes())
		case unix.RTA_PRIORITY:
			key.metric = int(attrs.Uint32())
		}
	}
	key.dst = netip.PrefixFrom(dst, int(bits))
	return key, table, protocol, attrs.Err() == nil
}
