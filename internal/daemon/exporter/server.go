package exporter

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"mcrd/internal/control"
)

const (
	// maxClients are served at once. Others wait in the kernel's backlog.
	maxClients = 4
	// timeout bounds a request, and then its answer. A scrape that has to wait for a stalled
	// client still ends within the 10 s that Prometheus allows by default.
	timeout = 3 * time.Second
)

// A Source returns the present status. It is called from several goroutines and must return when its context ends.
type Source func(context.Context) (control.Status, error)

// A Server answers scrapes.
type Server struct {
	listener net.Listener
	source   Source
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Listen serves /metrics at a TCP address until Close. The address need not be on an
// interface yet, since the daemon may start before its interfaces do.
func Listen(address netip.AddrPort, source Source) (*Server, error) {
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		var optionErr error
		err := c.Control(func(fd uintptr) { optionErr = syscall.SetsockoptInt(int(fd), syscall.SOL_IP, syscall.IP_FREEBIND, 1) })
		return errors.Join(err, optionErr)
	}}
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4" // or 0.0.0.0 would open IPv6 too
	}
	listener, err := config.Listen(context.Background(), network, address.String())
	if err != nil {
		if errno, ok := errors.AsType[syscall.Errno](err); ok {
			err = errno
		}
		return nil, fmt.Errorf("cannot serve metrics at %v: %w; choose another address with --metrics", address, err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{listener: listener, source: source, stop: stop}
	for range maxClients {
		s.running.Go(func() { s.work(ctx) })
	}
	return s, nil
}

// work serves one client at a time, until the listener closes.
func (s *Server) work(ctx context.Context) {
	const pause = 100 * time.Millisecond // keeps a lasting error from spinning
	for {
		if conn, err := s.listener.Accept(); err == nil {
			s.serve(ctx, conn)
		} else if errors.Is(err, net.ErrClosed) {
			return
		} else {
			time.Sleep(pause)
		}
	}
}

func (s *Server) serve(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	_ = conn.SetReadDeadline(time.Now().Add(timeout)) // it fails only where the read will
	req, err := readRequest(conn)
	_ = conn.SetWriteDeadline(time.Now().Add(timeout))
	r := refusal("400 Bad Request", "expected an HTTP/1 request of at most 8 KiB")
	if err == nil {
		r = s.answer(ctx, req)
	}
	_ = r.write(conn, req.method != "HEAD") // a client that has left needs no answer
}

func (s *Server) answer(ctx context.Context, req request) response {
	switch {
	case req.method != "GET" && req.method != "HEAD":
		return refusal("405 Method Not Allowed", "use GET")
	case req.path != "/metrics":
		return refusal("404 Not Found", "mcrd's metrics are at /metrics")
	}
	ctx, cancel := context.WithTimeout(ctx, timeout/2) // leaves time to say so
	defer cancel()
	status, err := s.source(ctx)
	if err != nil {
		return refusal("503 Service Unavailable", err.Error())
	}
	return response{"200 OK", contentType, render(status)}
}

// Close frees the port and ends the scrapes under way.
func (s *Server) Close() error {
	s.stop()
	defer s.running.Wait()
	return s.listener.Close()
}
