package control

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"syscall"
	"time"
)

// GetStatus asks the daemon that listens at path for its state.
func GetStatus(ctx context.Context, path string) (Status, error) {
	return fetch(ctx, path, request{Command: commandStatus}, 0, "status", func(r reply) *Status { return r.Status })
}

// fetch makes an exchange of one reply, for which the daemon may work so long, and returns the part that pick finds.
func fetch[T any](ctx context.Context, path string, req request, work time.Duration, what string, pick func(reply) *T) (none T, _ error) {
	c, err := ask(ctx, path, req)
	if err != nil {
		return none, err
	}
	defer c.close()
	r, err := c.next(ctx, work+2*timeout)
	if err != nil {
		return none, err
	}
	if part := pick(r); part != nil {
		return *part, nil
	}
	return none, c.misfit(what)
}

// WatchLoad calls each with the reports of the daemon that listens at path, until that returns an
// error, ctx ends or the daemon does. A zero destination asks about the node alone.
func WatchLoad(ctx context.Context, path string, destination netip.Addr, interval time.Duration, each func(Load) error) error {
	c, err := ask(ctx, path, request{Command: commandLoad, Destination: destination, Interval: interval.Seconds()})
	if err != nil {
		return err
	}
	defer c.close()
	for patience := 2 * timeout; ; patience = 2*timeout + interval {
		r, err := c.next(ctx, patience)
		switch {
		case err != nil:
			return err
		case r.Load == nil:
			return c.misfit("load")
		}
		if err := each(*r.Load); err != nil {
			return err
		}
	}
}

// A call is a connection on which a request has been sent.
type call struct {
	path    string
	conn    net.Conn
	lines   *bufio.Scanner
	unwatch func() bool
}

func ask(ctx context.Context, path string, req request) (*call, error) {
	address, err := socketAddress(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	conn, err := (&net.Dialer{Timeout: 2 * timeout}).DialContext(ctx, "unix", address)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no daemon is listening at %s; start one with 'mcrd run', or name its socket with --socket", path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: permission denied; only root and the daemon's own user may ask", path)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, cause(err))
	}
	c := &call{path: path, conn: conn, lines: bufio.NewScanner(conn), unwatch: context.AfterFunc(ctx, func() { _ = conn.Close() })}
	c.lines.Buffer(nil, maxReply)
	req.Version = version
	if err := json.NewEncoder(conn).Encode(req); err != nil {
		c.close()
		return nil, fmt.Errorf("%s: %w", path, cause(err))
	}
	return c, nil
}

// next reads one reply. One that holds an error is returned as that.
func (c *call) next(ctx context.Context, patience time.Duration) (r reply, err error) {
	_ = c.conn.SetReadDeadline(time.Now().Add(patience)) // it fails only where the read will
	if !c.lines.Scan() {
		err = cmp.Or(context.Cause(ctx), c.lines.Err(), errors.New("the daemon closed the connection"))
		if errors.Is(err, os.ErrDeadlineExceeded) {
			err = fmt.Errorf("the daemon gave no answer in %v", patience)
		}
		return r, fmt.Errorf("%s: %w", c.path, cause(err))
	}
	if err := json.Unmarshal(c.lines.Bytes(), &r); err != nil {
		return r, fmt.Errorf("%s: unreadable reply: %w", c.path, err)
	}
	if r.Error != "" {
		return r, errors.New(r.Error)
	}
	return r, nil
}

func (c *call) misfit(what string) error {
	return fmt.Errorf("%s: the reply holds no %s; is this mcrd's socket?", c.path, what)
}

func (c *call) close() {
	c.unwatch()
	_ = c.conn.Close()
}
