package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// A Handler answers requests. It is called from several goroutines
// and must return when its context ends.
type Handler interface {
	Status(context.Context) (Status, error)
	// Load reports on the node, and on the path to the destination unless that is zero.
	Load(ctx context.Context, destination netip.Addr) (Load, error)
	// Trace finds a route and the loads along it. At its context's deadline it returns what it has.
	Trace(ctx context.Context, destination netip.Addr) (Trace, error)
	// Reload applies the configuration anew. After an error nothing has changed.
	Reload(context.Context) (Reloaded, error)
}

// A Server owns a control socket.
type Server struct {
	listener net.Listener
	stop     context.CancelFunc
	slots    slots
	running  sync.WaitGroup
}

// Listen creates a socket that only its owner may use, and serves it until Close.
// It replaces a socket that a dead daemon left, and no other file.
func Listen(path string, h Handler) (*Server, error) {
	listener, err := listen(path)
	if err != nil {
		return nil, fmt.Errorf("control socket %s: %w; choose another with --socket", path, cause(err))
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{listener: listener, stop: stop}
	for range maxClients {
		s.running.Go(func() { s.accept(ctx, h) })
	}
	return s, nil
}

func listen(path string) (net.Listener, error) {
	address, err := socketAddress(path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(address), 0o755); err != nil {
		return nil, err
	}
	if err := removeStale(address); err != nil {
		return nil, err
	}
	// Linux gives the file the mode that the socket has at bind, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		var chmodErr error
		err := c.Control(func(fd uintptr) { chmodErr = syscall.Fchmod(int(fd), 0o600) })
		return errors.Join(err, chmodErr)
	}}
	return config.Listen(context.Background(), "unix", address)
}

// socketAddress keeps a path in the file system: a leading @ would name an abstract socket,
// which has no permissions.
func socketAddress(path string) (string, error) {
	if strings.HasPrefix(path, "@") {
		path = "./" + path
	}
	if len(path) > maxPath {
		return "", fmt.Errorf("the path has %d bytes and Linux allows %d", len(path), maxPath)
	}
	return path, nil
}

// CheckPath reports whether path can name a socket, without looking at the system.
func CheckPath(path string) error {
	_, err := socketAddress(path)
	return err
}

func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("it exists and is not a socket")
	}
	conn, err := net.DialTimeout("unix", path, timeout)
	if err == nil {
		_ = conn.Close()
		return errors.New("another daemon is already listening there")
	}
	if !errors.Is(err, syscall.ECONNREFUSED) {
		return err
	}
	return os.Remove(path)
}

// cause strips the operation and the path from a system error. Callers name both better.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

// accept serves one client at a time. Clients beyond maxClients wait in the kernel's backlog.
func (s *Server) accept(ctx context.Context, h Handler) {
	const retry = 100 * time.Millisecond // such as after running out of descriptors
	for {
		conn, err := s.listener.Accept()
		switch {
		case err == nil:
			s.serve(ctx, conn, h)
		case errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(retry)
		}
	}
}

func (s *Server) serve(ctx context.Context, conn net.Conn, h Handler) {
	defer conn.Close()
	req, err := readRequest(ctx, conn)
	switch {
	case err != nil:
		refuse(ctx, conn, err)
	case req.Command == commandStatus:
		respond(ctx, conn, func(ctx context.Context) (reply, error) {
			status, err := h.Status(ctx)
			return reply{Status: &status}, err
		})
	case req.Command == commandReload:
		respond(ctx, conn, func(ctx context.Context) (reply, error) {
			outcome, err := h.Reload(ctx)
			return reply{Reloaded: &outcome}, err
		})
	case req.Command == commandTrace:
		s.serveTrace(ctx, conn, h, req)
	case req.Command == commandLoad:
		s.stream(ctx, conn, h, req)
	default:
		refuse(ctx, conn, fmt.Errorf("the daemon has no command %q", req.Command))
	}
}

// bound limits one step of an exchange. The caller ends it by calling done.
func bound(ctx context.Context, setDeadline func(time.Time) error) (_ context.Context, done func()) {
	const grace = 100 * time.Millisecond // lets a last reply say why it is late
	ctx, cancel := context.WithTimeout(ctx, timeout)
	stop := context.AfterFunc(ctx, func() { _ = setDeadline(time.Now().Add(grace)) })
	return ctx, func() { stop(); cancel() }
}

func readRequest(ctx context.Context, conn net.Conn) (req request, err error) {
	_, done := bound(ctx, conn.SetReadDeadline)
	defer done()
	if err := json.NewDecoder(io.LimitReader(conn, maxRequest)).Decode(&req); err != nil {
		return req, fmt.Errorf("a request is a JSON object of at most %d bytes: %w", maxRequest, err)
	}
	if req.Version != version {
		return req, fmt.Errorf("the daemon speaks control version %d, not %d; restart it after an upgrade", version, req.Version)
	}
	return req, nil
}

// respond sends the answer or its error, and reports whether another reply may follow.
func respond(ctx context.Context, conn net.Conn, answer func(context.Context) (reply, error)) bool {
	ctx, done := bound(ctx, conn.SetWriteDeadline)
	defer done()
	r, err := answer(ctx)
	if err != nil {
		r = reply{Error: err.Error()}
	}
	r.Version = version
	return json.NewEncoder(conn).Encode(r) == nil && err == nil
}

func refuse(ctx context.Context, conn net.Conn, why error) {
	respond(ctx, conn, func(context.Context) (reply, error) { return reply{}, why })
}

// Close removes the socket and waits for the exchanges under way.
func (s *Server) Close() error {
	err := s.listener.Close()
	s.stop()
	s.running.Wait()
	return err
}
