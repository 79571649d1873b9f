package control

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

type fixed Status

func (f fixed) Status(context.Context) (Status, error) { return Status(f), nil }

func (fixed) Reload(context.Context) (Reloaded, error) { return Reloaded{}, nil }

func (fixed) Load(_ context.Context, destination netip.Addr) (Load, error) {
	return Load{Path: &PathLoad{Destination: destination}}, nil
}

func (fixed) Trace(_ context.Context, destination netip.Addr) (Trace, error) {
	return Trace{Destination: destination}, nil
}

func start(t *testing.T, path string) {
	t.Helper()
	s, err := Listen(path, fixed{Protocol: "mcr"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error with %q", err, want)
	}
}

func TestOwnerGetsStatusWhileAnotherClientStalls(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "s")
	start(t, path)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("socket: %v, %v", info, err)
	}
	stalled, err := net.Dial("unix", path)
	if err != nil {
		t.Fatal(err)
	}
	defer stalled.Close()
	if got, err := GetStatus(t.Context(), path); err != nil || got.Protocol != "mcr" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s")
	dead, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	dead.SetUnlinkOnClose(false)
	dead.Close()
	_, err = GetStatus(t.Context(), path)
	wantError(t, err, "no daemon is listening")

	start(t, path)
	_, err = Listen(path, fixed{})
	wantError(t, err, "another daemon")
	if _, err := GetStatus(t.Context(), path); err != nil {
		t.Errorf("the first daemon lost its socket: %v", err)
	}

	file := filepath.Join(dir, "notes")
	if err := os.WriteFile(file, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = Listen(file, fixed{})
	wantError(t, err, "not a socket")
	_, err = Listen(filepath.Join(dir, strings.Repeat("x", maxPath)), fixed{})
	wantError(t, err, "Linux allows 107")
}

func TestBadRequestsGetAnAnswer(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	start(t, path)
	for req, want := range map[string]string{
		"status\n":                                         "a JSON object",
		strings.Repeat(" ", maxRequest):                    "at most 4096 bytes",
		`{"version":2,"command":"status"}`:                 "version 1, not 2",
		`{"version":1,"command":"dance"}`:                  "no command",
		`{"version":1,"command":"load","interval_s":1e-9}`: "from 0.1 to 3600",
		`{"version":1,"command":"load","destination":"x"}`: "unable to parse IP",
	} {
		conn, err := net.Dial("unix", path)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := io.WriteString(conn, req); err != nil {
			t.Fatal(err)
		}
		if got, _ := io.ReadAll(conn); !strings.Contains(string(got), want) {
			t.Errorf("%.40q: got %s, want %q", req, got, want)
		}
		conn.Close()
	}
}

func TestStreamsAreBoundedAndLeaveRoomForStatus(t *testing.T) {
	path, destination := filepath.Join(t.TempDir(), "s"), netip.MustParseAddr("10.9.0.7")
	start(t, path)
	var last *call
	for range maxStreams {
		c, err := ask(t.Context(), path, request{Command: commandLoad, Interval: MaxInterval.Seconds()})
		if err != nil {
			t.Fatal(err)
		}
		defer c.close()
		if _, err := c.next(t.Context(), time.Minute); err != nil {
			t.Fatal(err)
		}
		last = c
	}
	enough, reports := errors.New("enough"), 0
	watch := func() error {
		return WatchLoad(t.Context(), path, destination, MinInterval, func(l Load) error {
			if reports++; reports == 3 && l.Path.Destination == destination {
				return enough
			}
			return nil
		})
	}
	wantError(t, watch(), "already serves 8")
	if _, err := GetStatus(t.Context(), path); err != nil {
		t.Error(err)
	}
	last.close()
	if err := watch(); !errors.Is(err, enough) {
		t.Errorf("after a client left: %v", err)
	}
}

// bulky sends reports that no socket's buffer holds.
type bulky struct{ fixed }

func (bulky) Load(context.Context, netip.Addr) (Load, error) {
	return Load{Path: &PathLoad{Nodes: make([]NodeLoad, 1<<16)}}, nil
}

func TestClientThatStopsReadingIsDropped(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	s, err := Listen(path, bulky{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	c, err := ask(t.Context(), path, request{Command: commandLoad})
	if err != nil {
		t.Fatal(err)
	}
	defer c.close()
	for _, want := range []int{1, 0} {
		for deadline := time.Now().Add(5 * timeout); s.slots.held() != want; time.Sleep(10 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("there are never %d streams", want)
			}
		}
	}
}
