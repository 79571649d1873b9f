package e2e

import (
	"encoding/json"
	"math"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcrd/test/testbed"
)

// expectTrace runs mcrd trace, and checks its exit code and that its output matches a pattern.
func expectTrace(t *testing.T, from *testbed.Node, args string, code int, pattern string) []byte {
	t.Helper()
	cmd := from.McrdCommand(append([]string{"trace", "--socket", from.File("sock")}, strings.Fields(args)...)...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code || !regexp.MustCompile("(?s)"+pattern).Match(out) {
		t.Fatalf("trace %s: %v\n%s\nwant exit code %d and %s", args, err, out, code, pattern)
	}
	return out
}

func TestTraceDiscoversADestinationAndShowsEachHop(t *testing.T) {
	t.Parallel()
	for _, protocol := range []string{"aodv", "adaptive"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			mesh := testbed.New(t, "a-b-c-d")
			mesh.Start("--protocol", protocol)
			a, c := mesh.Node("a"), mesh.Node("c")
			c.Monitor().Congest(0.5)
			c.Daemon.AwaitBusy(0.5)

			var trace struct{ Hops []struct{ Busy float64 } }
			out := expectTrace(t, a, "10.9.0.4 --json", 0, `"outcome": "complete",\s+"search_s": \d`)
			if err := json.Unmarshal(out, &trace); err != nil {
				t.Fatal(err)
			}
			if h := trace.Hops; len(h) != 4 || math.Abs(h[2].Busy-0.5) > 0.15 || h[0].Busy+h[1].Busy+h[3].Busy > 0 {
				t.Errorf("want four hops, of which c alone is half busy:\n%s", out)
			}
			expectTrace(t, a, "10.9.0.4", 0, `via 10.9.0.2 on wlan0.*\n0 +10.9.0.1 .*\n1 +10.9.0.2 +0% +0\n2 +10.9.0.3 +\d\d% +0\n3 +10.9.0.4 `)
		})
	}
}

func TestTraceSaysWhyItFailed(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b")
	mesh.Start("--set", "node_traversal_time=5ms") // so that a search soon gives up
	a := mesh.Node("a")
	expectTrace(t, a, "10.9.0.1", 1, "own address")
	expectTrace(t, a, "192.0.2.1", 1, `not an address .*10.9.0.0/24`)
	expectTrace(t, a, "10.9.0.8 --timeout 100ms --json", 1, `"outcome": "unreachable".*before the timeout`)
	expectTrace(t, a, "10.9.0.9", 1, "^mcrd: 10.9.0.9 is unreachable: no node answered")
	a.Run("ip link set wlan0 down")
	expectTrace(t, a, "10.9.0.2", 1, "no interface that is up|unreachable")
}

func TestTraceNamesAPlainAODVNode(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b")
	a := mesh.Node("a")
	a.Start()
	answerAsPlainAODV(t, mesh.Node("b"))
	expectTrace(t, a, "10.9.0.2", 1, `via 10.9.0.2.*\n1 +10.9.0.2 +- +-\n.*a plain AODV node on the path`)
}

// answerAsPlainAODV has a node answer the requests for its address and acknowledge replies,
// in the formats of RFC 3561 §5 and with no extension.
func answerAsPlainAODV(t *testing.T, node *testbed.Node) {
	t.Helper()
	var conn net.PacketConn
	var err error
	node.NS.Do(func() { conn, err = net.ListenPacket("udp4", ":654") })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	go func() {
		const rreq, rrep, rrepAck, wantsAck = 1, 2, 4, 0x40
		self, sequence, tenSeconds := node.Addr().AsSlice(), []byte{0, 0, 0, 1}, []byte{0, 0, 0x27, 0x10}
		for m := make([]byte, 1500); ; {
			_, from, err := conn.ReadFrom(m)
			switch {
			case err != nil:
				return
			case m[0] == rreq && slices.Equal(m[8:12], self):
				_, _ = conn.WriteTo(slices.Concat([]byte{rrep, 0, 0, 0}, self, sequence, m[16:20], tenSeconds), from)
			case m[0] == rrep && m[1]&wantsAck != 0:
				_, _ = conn.WriteTo([]byte{rrepAck, 0}, from)
			}
		}
	}()
}

func TestTraceOverIPv6(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c", Prefixes: []string{"fd09::/64"}})
	mesh.Start()
	expectTrace(t, mesh.Node("a"), "fd09::3", 0, `\n0 +fd09::1 .*\n1 +fd09::2 .*\n2 +fd09::3 `)
}

func TestTraceBeyondAGatewayEndsAtIt(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c")
	a := mesh.Node("a")
	a.Start("--prefix", testbed.Prefix+",192.168.7.0/24")
	mesh.Node("b").Start("--prefix", testbed.Prefix+",192.168.7.0/24")
	mesh.Node("c").Start("--announce", "192.168.7.0/24")
	expectTrace(t, a, "192.168.7.9", 0, `192.168.7.0/24 via 10.9.0.2 .*\n2 +10.9.0.3 +0% +0\n$`)
}
