package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"syscall"
)

// GetStatus asks the daemon that listens at path for its state.
func GetStatus(ctx context.Context, path string) (Status, error) {
	r, err := exchange(ctx, path, request{Version: version, Command: commandStatus})
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return Status{}, fmt.Errorf("no daemon is listening at %s; start one with 'mcrd run', or name its socket with --socket", path)
	case errors.Is(err, fs.ErrPermission):
		return Status{}, fmt.Errorf("%s: permission denied; only root and the daemon's own user may ask", path)
	case err != nil:
		return Status{}, fmt.Errorf("%s: %w", path, cause(err))
	case r.Error != "":
		return Status{}, errors.New(r.Error)
	case r.Status == nil:
		return Status{}, fmt.Errorf("%s: the reply holds no status; is this mcrd's socket?", path)
	}
	return *r.Status, nil
}

func exchange(ctx context.Context, path string, req request) (reply, error) {
	address, err := socketAddress(path)
	if err != nil {
		return reply{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, 2*timeout, fmt.Errorf("the daemon gave no answer in %v", 2*timeout))
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", address)
	if err != nil {
		return reply{}, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	if err := json.NewEncoder(conn).Encode(req); err != nil {
		return reply{}, err
	}
	var r reply
	if err := json.NewDecoder(io.LimitReader(conn, maxReply)).Decode(&r); err != nil {
		if ctx.Err() != nil {
			return reply{}, context.Cause(ctx)
		}
		return reply{}, fmt.Errorf("unreadable reply: %w", err)
	}
	return r, nil
}
