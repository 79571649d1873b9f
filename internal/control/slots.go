package control

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"syscall"
	"time"
)

// slots bounds the exchanges that last: traces and load streams.
// The zero value has all its slots free. It is safe for concurrent use.
type slots struct {
	mu      sync.Mutex
	holders map[net.Conn]struct{}
}

// take gives a client a slot until release is called or the client leaves, which also ends the
// returned context. The caller closes conn in the end.
func (s *slots) take(ctx context.Context, conn net.Conn) (_ context.Context, release func(), _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// The next client can be here before the goroutine that served the last has seen it go.
	for holder := range s.holders {
		if hasLeft(holder) {
			delete(s.holders, holder)
		}
	}
	if len(s.holders) == maxStreams {
		return nil, nil, fmt.Errorf("the daemon already serves %d traces and load streams, which is its limit", maxStreams)
	}
	if s.holders == nil {
		s.holders = map[net.Conn]struct{}{}
	}
	s.holders[conn] = struct{}{}

	ctx, cancel := context.WithCancel(ctx)
	afterLeaving(conn, cancel)
	return ctx, func() {
		cancel()
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.holders, conn)
	}, nil
}

// hasLeft does not wait, even for a write that is under way.
func hasLeft(conn net.Conn) (left bool) {
	if socket, ok := socketOf(conn); ok {
		_ = socket.Control(func(fd uintptr) { left = refusesWrites(fd) }) // it fails only once conn is closed
	}
	return left
}

// afterLeaving calls f, in a goroutine of its own, once the client has left or conn is closed.
func afterLeaving(conn net.Conn, f func()) {
	if socket, ok := socketOf(conn); ok {
		_ = conn.SetReadDeadline(time.Time{}) // that of the request would end the wait
		go func() {
			_ = socket.Read(refusesWrites) // asks again at each event on the socket
			f()
		}()
	}
}

// refusesWrites tells a client that has left from one that has only closed its sending half,
// which a read cannot.
func refusesWrites(fd uintptr) bool {
	_, err := syscall.Write(int(fd), nil)
	return errors.Is(err, syscall.EPIPE)
}

func socketOf(conn net.Conn) (_ syscall.RawConn, ok bool) {
	c, ok := conn.(syscall.Conn)
	if !ok {
		return nil, false
	}
	socket, err := c.SyscallConn()
	return socket, err == nil
}
