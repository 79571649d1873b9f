package vm

import (
	"fmt"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"mcrd/internal/control"
	"mcrd/internal/daemon/udplink"
	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// fastAndSlow has two paths from node 0 to each of nodes 2 and 3. The link to 2 carries 13 Mb/s and those by
// node 1 carry 52, while every link to 3 carries at least 52.
const fastAndSlow = `
duration = "10m"
radio = {standard = "802.11n"}
nodes = {positions = [[0, 0], [95, 0], [190, 0], [40, 60]]}
flow = [{src = 0, dst = 2, start = "9m"}] # a scenario needs one; the test sends its own`

// testHT has the daemons rank links that no packet has used, with no monitor and by what nl80211 gives.
func testHT(t *testing.T, mode nl80211.Mode) {
	const source, relay, far, near = 0, 1, 2, 3
	m := startMesh(t, mode, fastAndSlow, "--monitor=none")
	for node := range m.daemons {
		m.await(node, "the signals of three neighbours", func(s control.Status) bool {
			return len(s.Neighbours) == 3 && !slices.ContainsFunc(s.Neighbours, func(n control.Neighbour) bool { return n.Signal == nil })
		})
	}
	m.await(source, "an HT rate to the nearest node", func(s control.Status) bool {
		return slices.ContainsFunc(s.Neighbours, func(n control.Neighbour) bool { return n.Address == stack.Addr(near) && *n.Rate > 54 })
	})

	for _, c := range []struct{ to, hops int }{{far, 2}, {near, 1}} {
		flow := m.stream(source, c.to, 20, 1000, testbed.NotECT)
		flow.await("a second of packets", func(arrivals []*ipv4.Header) bool { return len(arrivals) >= 20 })
		flow.await("three more", func(arrivals []*ipv4.Header) bool { return len(arrivals) >= 60 })
		if flow.stop(); slices.ContainsFunc(flow.arrivals, func(h *ipv4.Header) bool { return streamTTL+1-h.TTL != c.hops }) {
			t.Errorf("after a second, not every packet to node %d took %d hops: %v", c.to, c.hops, flow.arrivals)
		}
	}
}

// testWithoutMonitor has the driver reveal a dead relay, under a setting with which unanswered probes would not.
func testWithoutMonitor(t *testing.T, setting string) {
	const source, sink = 0, 3
	m := startMesh(t, nl80211.AdHoc, `
		duration = "10m"
		radio = {standard = "802.11n", mcs = 0}
		nodes = {positions = [[0, 0], [200, 100], [200, -100], [400, 0]]}
		flow = [{src = 0, dst = 3, start = "9m"}]`, "--monitor=none", "--protocol=aodv", "--set="+setting)
	flow := m.stream(source, sink, 20, 100, testbed.NotECT)
	flow.awaitRun(20, 2)
	toSink := func(s control.Status) (next int) {
		for _, r := range s.Routes {
			if r.Destination == stack.Addr(sink).String() {
				return stack.NodeOf(r.NextHop)
			}
		}
		return -1
	}
	relay := toSink(m.await(source, "a route", func(s control.Status) bool { return toSink(s) > 0 }))
	died := m.Fail(relay)
	m.await(source, fmt.Sprint("a route that avoids node ", relay), func(s control.Status) bool { return toSink(s) == 3-relay })
	if took := m.Now() - died; took.Seconds() > 2 { // on the guest's clock, which counts instructions
		t.Errorf("the new route came after %v", took)
	}
	flow.stop()
	expectSocketStatus(m, source, map[int]bool{relay: false, 3 - relay: true})
}

// expectSocketStatus takes a node's port over from its daemon, and asks which of its neighbours acknowledge.
func expectSocketStatus(m *mesh, node int, want map[int]bool) {
	testenv.Must(m.t, m.daemons[node].Process.Signal(os.Interrupt))
	testenv.Must(m.t, m.daemons[node].Wait())
	var conn *udplink.Conn
	var wlan0 *net.Interface
	testenv.Must(m.t, m.Box(node).Do(func() (err error) {
		if wlan0, err = net.InterfaceByName("wlan0"); err == nil {
			conn, err = udplink.Listen()
		}
		return err
	}))
	defer conn.Close()
	defer time.AfterFunc(patience, func() { _ = conn.Close() }).Stop()
	for to, acked := range want {
		const replyAck = 4
		peer := aodv.Hop{Addr: stack.Addr(to), Interface: wlan0.Index}
		testenv.Must(m.t, conn.Send(stack.Addr(node), aodv.Datagram{Peer: peer, TTL: 1, Payload: []byte{replyAck, 0}}))
		var a udplink.Arrival
		for a.Status == nil {
			var err error
			a, err = conn.Receive()
			testenv.Must(m.t, err)
		}
		if a.Peer.Addr != peer.Addr || *a.Status != (udplink.Status{From: dcf.Address(node), To: dcf.Address(to), Acked: acked}) {
			m.t.Errorf("a message to node %d had the status %+v for %v, want acked = %t", to, *a.Status, a.Peer.Addr, acked)
		}
	}
}
