package control

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"
)

// oneShot is a client that sends its bytes, takes one reply and leaves.
type oneShot struct {
	net.Conn
	request *bytes.Reader
	reply   []byte
	leave   context.CancelFunc
	closed  bool
}

func (c *oneShot) Read(p []byte) (int, error)     { return c.request.Read(p) }
func (c *oneShot) Close() error                   { c.closed = true; return nil }
func (*oneShot) SetReadDeadline(time.Time) error  { return nil }
func (*oneShot) SetWriteDeadline(time.Time) error { return nil }

func (c *oneShot) Write(p []byte) (int, error) {
	if c.reply != nil {
		return 0, io.ErrClosedPipe
	}
	c.reply = bytes.Clone(p)
	c.leave()
	return len(p), nil
}

// wary fails the test if a trace reaches it that the daemon could not serve.
type wary struct {
	fixed
	t *testing.T
}

func (w wary) Trace(ctx context.Context, destination netip.Addr) (Trace, error) {
	if deadline, ok := ctx.Deadline(); !ok || time.Until(deadline) > MaxTraceTimeout || !destination.IsValid() {
		w.t.Errorf("a trace of %v until %v", destination, deadline)
	}
	return w.fixed.Trace(ctx, destination)
}

// FuzzRequest checks that any bytes get one line in reply, which holds an error or
// the answer to what they ask, and that the client then holds nothing of the server's.
func FuzzRequest(f *testing.F) {
	for _, text := range []string{
		`{"version":1,"command":"status"}`,
		`{"version":1,"command":"reload","later":[{},null]}` + "\n{",
		`{"version":1,"command":"load","destination":"10.9.0.7","interval_s":0.5}`,
		`{"version":1,"command":"load","interval_s":1e-9}`,
		`{"version":1,"command":"trace","destination":"fd00::7","timeout_s":30}`,
		`{"version":1,"command":"trace","destination":"::ffff:1.2.3.4%a","timeout_s":1e300}`,
		`{"version":2}`, "status\n", "",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, sent []byte) {
		ctx, leave := context.WithCancel(t.Context())
		defer leave()
		s, client := &Server{}, &oneShot{request: bytes.NewReader(sent), leave: leave}
		s.serve(ctx, client, wary{t: t})
		if read := len(sent) - client.request.Len(); !client.closed || s.slots.held() > 0 || read > maxRequest {
			t.Errorf("closed: %t, with %d streams held and %d bytes read", client.closed, s.slots.held(), read)
		}
		var r reply
		if err := json.Unmarshal(client.reply, &r); err != nil || r.Version != version || bytes.IndexByte(client.reply, '\n') != len(client.reply)-1 {
			t.Fatalf("the reply is %q: %v", client.reply, err)
		}
		var req request
		readable := json.NewDecoder(bytes.NewReader(sent)).Decode(&req) == nil && req.Version == version
		for command, answered := range map[string]bool{
			commandStatus: r.Status != nil,
			commandReload: r.Reloaded != nil,
			commandLoad:   r.Load != nil && r.Load.Path.Destination == req.Destination,
			commandTrace:  r.Trace != nil && r.Trace.Destination == req.Destination,
		} {
			if answered != (r.Error == "" && req.Command == command) {
				t.Errorf("%+v got %s", req, client.reply)
			}
		}
		if !readable && r.Error == "" {
			t.Errorf("no error in %s", client.reply)
		}
	})
}
