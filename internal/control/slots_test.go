package control

import (
	"context"
	"net"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"mcrd/test/testenv"
)

func (s *slots) held() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.holders)
}

// searching holds each trace until it is given an answer or called off, and tells of both ends.
type searching struct {
	fixed
	began, answer, calledOff chan struct{}
}

func (s searching) Trace(ctx context.Context, destination netip.Addr) (Trace, error) {
	s.began <- struct{}{}
	select {
	case <-s.answer:
		return Trace{Destination: destination}, nil
	case <-ctx.Done():
		s.calledOff <- struct{}{}
		return Trace{}, ctx.Err()
	}
}

// Load tells of a beginning as Trace does.
func (s searching) Load(context.Context, netip.Addr) (Load, error) {
	s.began <- struct{}{}
	return Load{}, nil
}

const visits = 50 * maxStreams

func startSearching(t *testing.T) (path string, h searching) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "s")
	h = searching{began: make(chan struct{}, visits), answer: make(chan struct{}), calledOff: make(chan struct{}, visits)}
	s, err := Listen(path, h)
	testenv.Must(t, err)
	t.Cleanup(func() { s.Close() })
	return path, h
}

// occupy returns once the client has a slot, for as long as a request can ask.
func occupy(t *testing.T, path string, h searching, command string) *call {
	t.Helper()
	c, err := ask(t.Context(), path, request{
		Command: command, Destination: netip.MustParseAddr("10.9.0.7"), Interval: MaxInterval.Seconds(), Timeout: MaxTraceTimeout.Seconds(),
	})
	testenv.Must(t, err)
	t.Cleanup(c.close)
	select {
	case <-h.began:
	case <-time.After(2 * timeout):
		_, err := c.next(t.Context(), timeout)
		t.Fatalf("a %s got no slot: %v", command, err)
	}
	return c
}

func TestSlotIsFreeAsSoonAsItsClientHasLeft(t *testing.T) {
	for _, command := range []string{commandLoad, commandTrace} {
		t.Run(command, func(t *testing.T) {
			path, h := startSearching(t)
			for range maxStreams - 1 {
				occupy(t, path, h, command)
			}
			for range visits - maxStreams {
				c := occupy(t, path, h, command)
				if command == commandLoad { // or the write of the first report would find the client gone
					_, err := c.next(t.Context(), timeout)
					testenv.Must(t, err)
				}
				c.close()
			}
		})
	}
}

func TestTraceEndsWhenItsClientLeaves(t *testing.T) {
	path, h := startSearching(t)
	c := occupy(t, path, h, commandTrace)
	testenv.Must(t, c.conn.(*net.UnixConn).CloseWrite())
	time.Sleep(50 * time.Millisecond) // so that the daemon sees two events
	c.close()
	select {
	case <-h.calledOff:
	case <-time.After(2 * timeout):
		t.Error("the trace goes on")
	}
}

func TestClientThatClosedItsSendingHalfKeepsItsSlot(t *testing.T) {
	path, h := startSearching(t)
	var calls []*call
	for range maxStreams {
		c := occupy(t, path, h, commandTrace)
		testenv.Must(t, c.conn.(*net.UnixConn).CloseWrite())
		calls = append(calls, c)
	}
	_, err := GetTrace(t.Context(), path, netip.MustParseAddr("10.9.0.7"), MinTraceTimeout)
	wantError(t, err, "already serves 8")
	close(h.answer)
	for _, c := range calls {
		if r, err := c.next(t.Context(), 2*timeout); err != nil || r.Trace == nil {
			t.Errorf("got %+v, %v", r, err)
		}
	}
}
