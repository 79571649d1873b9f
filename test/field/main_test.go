package field

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const (
	// recovery is the time within which a daemon mends a fault.
	recovery = 2 * time.Second
	// longestBackoff is the 2.8 s that a search waits after its last request, and a second for the next search.
	// For a destination that it has reached before it waits 1.4 s, which is within recovery.
	longestBackoff = 3800 * time.Millisecond

	prefix6 = "fd00:9::/64"

	metricsAddress = "127.0.0.1:9654"
	metricsFlag    = "--metrics=" + metricsAddress
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// each runs a test in parallel for each named case.
func each[T any](t *testing.T, cases map[string]T, test func(*testing.T, T)) {
	t.Helper()
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}

func families() map[string][]string {
	return map[string][]string{"IPv4": {testbed.Prefix}, "IPv6": {prefix6}}
}

func awaitStatus(t *testing.T, node *testbed.Node, want string, ok func(control.Status) bool) {
	t.Helper()
	await(t, want+" in the status of "+node.Name, func() bool { return ok(node.Daemon.WholeStatus()) })
}

func await(t *testing.T, want string, ok func() bool) {
	t.Helper()
	testbed.Eventually(t, func() error {
		if !ok() {
			return errors.New("want " + want)
		}
		return nil
	})
}

// within requires that wait returns in time.
func within(t *testing.T, bound time.Duration, what string, wait func()) {
	t.Helper()
	began := time.Now()
	wait()
	expectAtMost(t, bound, what, time.Since(began))
}

func expectAtMost(t *testing.T, bound time.Duration, what string, took time.Duration) {
	t.Helper()
	if t.Logf("%s took %v", what, took.Round(time.Millisecond)); took > bound {
		t.Errorf("want at most %v", bound)
	}
}

// A conversation is a stream in each direction.
type conversation [2]*testbed.Stream

// converse returns once the searches are over.
func converse(a, z *testbed.Node) conversation {
	c := conversation{a.StreamTo(z, testbed.NotECT), z.StreamTo(a, testbed.NotECT)}
	c.await(50)
	return c
}

func (c conversation) await(packets int) {
	c[0].Await(packets)
	c[1].Await(1)
}

func (c conversation) longestGap() time.Duration { return max(c[0].LongestGap(), c[1].LongestGap()) }

func (c conversation) expectNoLoss(t *testing.T) {
	t.Helper()
	for _, stream := range c {
		if lost := stream.Stop(); len(lost) > 0 {
			t.Errorf("these packets were lost: %v", lost)
		}
	}
}

// expectLimitedLog requires that a message is in the log, and no more often than the limiter's burst and one refill.
func expectLimitedLog(t *testing.T, node *testbed.Node, message string) {
	t.Helper()
	if lines := strings.Count(node.Daemon.Log(), message); lines == 0 || lines > 11 {
		t.Errorf("%s logged %q %d times, want 1 to 11", node.Name, message, lines)
	}
}

func lacks(s control.Status, what string) bool {
	return slices.ContainsFunc(s.Lacks, func(l control.Lack) bool { return l.What == what })
}

// scrape returns the metrics of a daemon that was given metricsFlag.
func scrape(t *testing.T, node *testbed.Node) string {
	t.Helper()
	var (
		conn net.Conn
		err  error
	)
	node.NS.Do(func() { conn, err = net.Dial("tcp", metricsAddress) })
	testenv.Must(t, err)
	defer conn.Close()
	_, err = fmt.Fprint(conn, "GET /metrics HTTP/1.0\r\n\r\n")
	testenv.Must(t, err)
	page, err := io.ReadAll(conn)
	testenv.Must(t, err)
	return string(page)
}

func listenUDP(t *testing.T, node *testbed.Node, at netip.AddrPort) (conn *net.UDPConn) {
	t.Helper()
	node.NS.Do(func() {
		var err error
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(at))
		testenv.Must(t, err)
	})
	context.AfterFunc(t.Context(), func() { _ = conn.Close() })
	return conn
}

// flood has a node search the whole mesh, for an address that nobody has.
func flood(t *testing.T, node *testbed.Node) {
	t.Helper()
	absent := node.Addr().AsSlice()
	absent[len(absent)-1] = byte(100 + node.Daemon.WholeStatus().Counters["searches"]%100)
	_, err := listenUDP(t, node, netip.AddrPortFrom(node.Addr(), 0)).WriteToUDP(nil, &net.UDPAddr{IP: absent, Port: 9})
	testenv.Must(t, err)
}

// keyFlag makes a key that any node may use, and returns the flag that names it.
func keyFlag(t *testing.T, node *testbed.Node) string {
	t.Helper()
	testenv.Must(t, os.WriteFile(node.File("key"), []byte(node.Mcrd("keygen")), 0o600))
	return "--key-file=" + node.File("key")
}

// readdress gives a node's first radio another address. Before Start it makes a twin.
func readdress(node *testbed.Node, addr netip.Addr) {
	radio := node.Radios[0]
	node.Run(fmt.Sprintf("ip address delete %v dev %s", radio.Addrs[0], radio.Name))
	radio.Addrs[0] = netip.PrefixFrom(addr, radio.Addrs[0].Bits())
	node.Run(fmt.Sprintf("ip address add %v dev %s", radio.Addrs[0], radio.Name))
}
