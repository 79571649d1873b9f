package field

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/gopacket/layers"
	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const conflictMessage = "another node uses this node's address"

func expectNoConflict(t *testing.T, nodes ...*testbed.Node) {
	t.Helper()
	for _, node := range nodes {
		s := node.Daemon.WholeStatus()
		if len(s.Conflicts) > 0 || s.Counters["address_conflicts"] > 0 || strings.Contains(node.Daemon.Log(), conflictMessage) {
			t.Errorf("%s reports a conflict that there is not: %v", node.Name, s.Conflicts)
		}
	}
}

// awaitConflict waits for a report in the status, and requires it in the log and the metrics too.
func awaitConflict(t *testing.T, node *testbed.Node, evidence string) {
	t.Helper()
	awaitStatus(t, node, "a conflict shown by "+evidence, func(s control.Status) bool {
		return len(s.Conflicts) > 0 && s.Conflicts[0].Address == node.Addr() && strings.Contains(node.Daemon.Log(), evidence)
	})
	expectLimitedLog(t, node, conflictMessage)
	if text := node.Daemon.StatusText(); !strings.Contains(text, "Conflict") {
		t.Errorf("the status has no conflict:\n%s", text)
	}
	if page := scrape(t, node); !strings.Contains(page, "\nmcrd_address_conflict 1\n") || strings.Contains(page, "\nmcrd_address_conflicts_total 0\n") {
		t.Errorf("the metrics have no conflict:\n%s", page)
	}
}

func TestTwinIsReported(t *testing.T) {
	type twins struct {
		links, prefix string
		withKey       bool
	}
	const near, far = "a-twin b c", "a-b-c-twin"
	each(t, map[string]twins{
		"a neighbour":                      {near, testbed.Prefix, false},
		"a neighbour, with a key":          {near, testbed.Prefix, true},
		"an IPv6 neighbour":                {near, prefix6, false},
		"an IPv6 neighbour, with a key":    {near, prefix6, true},
		"three hops away":                  {far, testbed.Prefix, false},
		"three IPv6 hops away, with a key": {far, prefix6, true},
	}, func(t *testing.T, c twins) {
		mesh := testbed.Build(t, testbed.Channel{Links: c.links, Prefixes: []string{c.prefix}})
		a, twin := mesh.Node("a"), mesh.Node("twin")
		proper := twin.Addr()
		readdress(twin, a.Addr())
		flags := []string{metricsFlag}
		if c.withKey {
			flags = append(flags, keyFlag(t, a))
		}
		mesh.Start(flags...)
		evidence := twin.Radios[0].MAC.String()
		if c.links == far {
			evidence = mesh.Node("b").Addr().String() + " passed on"
		}

		flood(t, twin)

		awaitConflict(t, a, evidence)
		expectNoConflict(t, mesh.Node("b"), mesh.Node("c"))

		readdress(twin, proper)
		awaitStatus(t, twin, "the new address, and no conflict", func(s control.Status) bool {
			return s.Address != nil && *s.Address == proper && len(s.Conflicts) == 0
		})
		a.MustPing(twin)
	})
}

func TestTwinThatIPv6FindsIsReported(t *testing.T) {
	t.Parallel()
	mesh := testbed.Build(t, testbed.Channel{Links: "a-twin", Prefixes: []string{prefix6}})
	twin := mesh.Node("twin")
	proper := twin.Addr()
	twin.Sysctl("net/ipv6/conf/wlan0/accept_dad", "1")
	twin.Start(metricsFlag)

	readdress(twin, mesh.Node("a").Addr())
	awaitConflict(t, twin, "duplicate address detection")

	readdress(twin, proper)
	awaitStatus(t, twin, "no conflict", func(s control.Status) bool { return len(s.Conflicts) == 0 })
}

func TestTwoRadiosOnOneChannelAreNoTwins(t *testing.T) {
	each(t, families(), func(t *testing.T, prefixes []string) {
		// The radio of the node "spare" moves into a.
		mesh := testbed.Build(t, testbed.Channel{Links: "a-b-spare-a", Prefixes: prefixes, NoMonitors: true})
		a, b := mesh.Node("a"), mesh.Node("b")
		mesh.Node("spare").Run("ip link set wlan0 netns " + a.NS.Path() + " name second")
		a.Sysctl("net/ipv6/conf/second/accept_dad", "0")
		a.Run(fmt.Sprintf("ip address add %v dev second", mesh.Node("spare").Radios[0].Addrs[0]))
		a.Run("ip link set second up")
		b.Start()

		for range 2 { // the second run may hear the last words of the first
			a.Start("--interface=second")
			awaitStatus(t, a, "both radios up", func(s control.Status) bool { return s.Interfaces[1].State == "up" })
			flood(t, a)
			a.MustPing(b)
			awaitStatus(t, a, "three requests", func(s control.Status) bool { return s.Counters["sent_requests"] >= 3 })
			expectNoConflict(t, a)
			a.Daemon.Stop()
		}
	})
}

// A repeater is a station that sends the control broadcasts of a node again, from its own MAC.
type repeater struct {
	conn  *packet.Conn
	heard chan []byte
	live  atomic.Bool // it repeats each as it hears it
}

func startRepeater(t *testing.T, on *testbed.Node, source netip.Addr) *repeater {
	t.Helper()
	r := &repeater{heard: make(chan []byte, 1000)}
	on.NS.Do(func() {
		radio, err := net.InterfaceByName("wlan0")
		testenv.Must(t, err)
		r.conn, err = packet.Listen(radio, packet.Datagram, unix.ETH_P_IP, nil)
		testenv.Must(t, err)
	})
	t.Cleanup(func() { testenv.Must(t, r.conn.Close()) })
	go func() {
		for len(r.heard) < cap(r.heard) {
			ip := make([]byte, 1500)
			n, _, err := r.conn.ReadFrom(ip)
			if err != nil {
				return
			}
			if netip.AddrFrom4([4]byte(ip[12:])) != source || netip.AddrFrom4([4]byte(ip[16:])) != everyone() {
				continue
			}
			if r.heard <- ip[:n]; r.live.Load() {
				r.repeat(ip[:n])
			}
		}
	}()
	return r
}

func everyone() netip.Addr { return netip.AddrFrom4([4]byte{255, 255, 255, 255}) }

func (r *repeater) repeat(ip []byte) {
	_, _ = r.conn.WriteTo(ip, &packet.Addr{HardwareAddr: layers.EthernetBroadcast}) // the test counts what arrives
}

func TestReplayIsNoTwin(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-repeater")
	a := mesh.Node("a")
	key := keyFlag(t, a)
	r := startRepeater(t, mesh.Node("repeater"), a.Addr())
	a.Start(key)
	flood(t, a)
	old := <-r.heard
	a.Daemon.Stop()
	a.Start(key)

	// The request of the earlier run draws a challenge, which comes back like all else that a sends.
	r.live.Store(true)
	flood(t, a)
	for range 5 {
		r.repeat(old)
		time.Sleep(150 * time.Millisecond)
	}

	awaitStatus(t, a, "a challenge, and replays refused", func(s control.Status) bool {
		return s.Counters["auth_challenges"] > 0 && s.Counters["auth_refused_replayed"] >= 5
	})
	expectNoConflict(t, a)
}
