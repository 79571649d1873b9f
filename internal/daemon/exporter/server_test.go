package exporter

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcrd/internal/control"
)

func serving(t *testing.T, failure error) (address string) {
	t.Helper()
	s, err := Listen(netip.MustParseAddrPort("127.0.0.1:0"), func(context.Context) (control.Status, error) {
		return control.Status{Uptime: 7}, failure
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s.listener.Addr().String()
}

func dial(t *testing.T, address string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func TestRequestsGetTheirAnswers(t *testing.T) {
	well, stopping := serving(t, nil), serving(t, errors.New("stopping"))
	long := "GET /metrics HTTP/1.1\r\nX: "
	for _, c := range []struct{ address, request, status, end string }{
		{well, "GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n", "200", "mcrd_neighbours_omitted 0\n"},
		{well, "GET http://a/metrics?x=1 HTTP/1.0\n\n", "200", "mcrd_neighbours_omitted 0\n"},
		{well, "HEAD /metrics HTTP/1.1\r\n\r\n", "200", "\r\n\r\n"},
		{well, "GET / HTTP/1.1\r\n\r\n", "404", "at /metrics\n"},
		{well, "POST /metrics HTTP/1.1\r\n\r\n", "405", "use GET\n"},
		{well, "hello\n", "400", "8 KiB\n"},
		{well, long + strings.Repeat("x", maxRequest-len(long)), "400", "8 KiB\n"},
		{stopping, "GET /metrics HTTP/1.1\r\n\r\n", "503", "stopping\n"},
	} {
		conn := dial(t, c.address)
		if _, err := io.WriteString(conn, c.request); err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(conn)
		if err != nil || !strings.HasPrefix(string(got), "HTTP/1.1 "+c.status) || !strings.HasSuffix(string(got), c.end) {
			t.Errorf("%.40q: got %q, %v; want %s and %q", c.request, got, err, c.status, c.end)
		}
	}
}

func TestAScrapeWaitsOutStalledClients(t *testing.T) {
	t.Parallel()
	address, began := serving(t, nil), time.Now()
	for range maxClients {
		dial(t, address)
	}
	client := http.Client{Transport: &http.Transport{}, Timeout: 5 * timeout}
	resp, err := client.Get("http://" + address + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	page, err := io.ReadAll(resp.Body)
	if err != nil || resp.Header.Get("Content-Type") != contentType || !strings.Contains(string(page), "mcrd_uptime_seconds 7\n") {
		t.Errorf("got %v %q, %v", resp.Header, page, err)
	}
	if time.Since(began) < timeout {
		t.Errorf("more than %d clients were served at once", maxClients)
	}
}

func TestATakenPortIsNamed(t *testing.T) {
	address := serving(t, nil)
	if _, err := Listen(netip.MustParseAddrPort(address), nil); err == nil || !strings.Contains(err.Error(), address+": address already in use") {
		t.Errorf("got %v", err)
	}
}
