package netlinkx

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// A Watch turns the kernel's events into hints that something has changed. Nothing is learnt
// from an event itself, so an overrun of the socket is just one more hint.
type Watch struct {
	conn   *netlink.Conn
	stop   chan struct{}
	reader sync.WaitGroup
}

// NewWatch takes over a socket that has joined some groups. From a goroutine of its own it
// calls changed after each event that matters, and whenever one may have been lost.
func NewWatch(conn *netlink.Conn, matters func(netlink.Message) bool, changed func()) *Watch {
	w := &Watch{conn: conn, stop: make(chan struct{})}
	w.reader.Go(func() { w.read(matters, changed) })
	return w
}

func (w *Watch) read(matters func(netlink.Message) bool, changed func()) {
	const pause = 100 * time.Millisecond // keeps a lasting error from spinning
	for {
		switch events, err := w.conn.Receive(); {
		case err == nil:
			if slices.ContainsFunc(events, matters) {
				changed()
			}
		case errors.Is(err, unix.ENOBUFS): // the subscription outlives an overrun
			changed() // first too, since a storm may keep the socket from ever being empty
			w.drain()
			changed()
		default:
			select {
			case <-w.stop:
				return
			case <-time.After(pause):
				changed()
			}
		}
	}
}

// drain empties the socket. After an overrun the kernel drops events until then, and does not
// say so again, so only a look that follows the drain is sure to see what they told of.
func (w *Watch) drain() {
	raw, err := w.conn.SyscallConn()
	for err == nil || errors.Is(err, unix.ENOBUFS) {
		if raw.Control(func(fd uintptr) { _, _, err = unix.Recvfrom(int(fd), nil, unix.MSG_DONTWAIT) }) != nil {
			return // closed
		}
	}
}

// Close closes the socket, and waits until no more hints can come.
func (w *Watch) Close() error {
	close(w.stop)
	defer w.reader.Wait()
	return w.conn.Close()
}

// A Signal passes hints to a loop. Those that come before it has looked count as one.
// It is safe for concurrent use.
type Signal struct {
	c chan struct{}

	mu    sync.Mutex
	timer *time.Timer
	due   time.Time
}

// NewSignal returns a Signal that has not fired.
func NewSignal() *Signal { return &Signal{c: make(chan struct{}, 1)} }

// C receives a value once the Signal has fired. It is never closed.
func (s *Signal) C() <-chan struct{} { return s.c }

// Fire never waits.
func (s *Signal) Fire() {
	select {
	case s.c <- struct{}{}:
	default:
	}
}

// FireWithin has the Signal fire after d, unless it is due sooner. Later calls never put it off.
func (s *Signal) FireWithin(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if s.due.After(now) {
		if s.due.Sub(now) <= d {
			return
		}
		s.timer.Stop()
	}
	s.due, s.timer = now.Add(d), time.AfterFunc(d, s.Fire)
}

// Stop calls off a firing that is still to come.
func (s *Signal) Stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.timer != nil {
		s.timer.Stop()
	}
	s.due = time.Time{}
}
