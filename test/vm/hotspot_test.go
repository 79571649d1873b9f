package vm

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/net/ipv4"

	"mcrd/internal/control"
	"mcrd/internal/linkstate"
	"mcrd/internal/radio/monitor"
	"mcrd/internal/radio/nl80211"
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/nav"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

// hotSpot has a short path and a longer one. Of their nodes, only the relay hears the talkers.
//
//	    upper   upper2
//	source  relay  sink
//	       talkers
const hotSpot = `
duration = "10m"
[radio]
standard = "802.11b"
data_rate = 1
basic_rate = 1
rts_threshold = 0
range = 250
carrier_sense_range = 250
[nodes]
positions = [[0, 0], [200, -70], [400, 0], [90, 190], [310, 190], [180, -270], [220, -270]]
[[flow]] # a scenario needs one; the test sends its own
src = 0
dst = 2
start = "9m"
`

const (
	source, relay, sink, upper, upper2, talker, listener = 0, 1, 2, 3, 4, 5, 6

	talkRate, talkSize = 53, 1500
	// talkReserve is the Duration of the talker's RTS at 1 Mb/s: three SIFS, a CTS and an ACK of
	// 304 µs each, and the data with its preamble and 36 bytes of header, LLC and FCS.
	talkReserve = (3*10 + 2*304 + 192 + 8*(talkSize+36)) * time.Microsecond
)

// testHotSpot is one story, because starting a mesh is the slow part.
func testHotSpot(t *testing.T, mode nl80211.Mode, hasQueues bool) {
	m := startMesh(t, mode, hotSpot, "--monitor=auto", "--protocol=mcr", "--load-source=nav")

	t.Log("each daemon makes its own monitor")
	monitors := make([]string, len(m.daemons))
	for node := range m.daemons {
		status := m.await(node, "a monitor", func(s control.Status) bool { return s.Interfaces[0].Monitor != nil })
		monitors[node] = *status.Interfaces[0].Monitor
		if have := m.interfaces(node); !strings.HasPrefix(monitors[node], "mcrdmon") || !slices.Contains(have, monitors[node]) {
			t.Fatalf("node %d reads %s, and has %v", node, monitors[node], have)
		}
	}

	t.Log("on a quiet channel the path is the short one, and nothing is marked")
	// The first search in an IBSS that has just formed tends to miss the short path, and nothing
	// then tells the source of it.
	for searches, short := 0, false; !short; searches++ {
		if searches == 5 {
			t.Fatal("five searches all took the long path")
		}
		flow := m.stream(source, sink, 10, 100, testbed.ECT0)
		flow.await("15 packets", func(arrivals []*ipv4.Header) bool { return len(arrivals) >= 15 })
		route := routeToSink(m.await(source, "a route to the sink", func(s control.Status) bool { return routeToSink(s) != nil }))
		t.Logf("the route has %d hops: %s", route.Hops, route.Reason)
		if short = route.Hops == 2; short {
			flow.awaitRun(10, 2)
		}
		flow.stop()
		m.await(source, "no route left to the sink", func(s control.Status) bool { return routeToSink(s) == nil })
	}

	t.Log("the relay measures the talkers' RTS and CTS")
	talk := m.stream(talker, listener, talkRate, talkSize, testbed.NotECT)
	talk.awaitRun(10, 1)
	expectReservations(m, monitors[relay])
	want := talkRate * talkReserve.Seconds()
	status := m.await(relay, "the talkers' NAV", func(s control.Status) bool {
		return s.Busy != nil && *s.LoadSource == "nav" && *s.Busy > want-0.05 && *s.Busy < want+0.05
	})
	t.Logf("its NAV load is %.2f, and the talkers reserve %.2f", *status.Busy, want)
	m.await(upper, "a quiet channel", func(s control.Status) bool { return s.Busy != nil && *s.Busy < 0.1 })

	t.Log("a new flow takes the detour")
	flow := m.stream(source, sink, 10, 100, testbed.ECT0)
	flow.awaitRun(30, 3) // longer than the time between tests of the short path
	m.await(source, "a route by the upper nodes", func(s control.Status) bool {
		r := routeToSink(s)
		return r != nil && r.Hops == 3 && r.NextHop == stack.Addr(upper)
	})
	expectDriverFigures(m, hasQueues)

	t.Log("the relay marks what it has to forward")
	crossing := m.stream(listener, source, 5, 100, testbed.ECT0)
	crossing.await("a packet marked CE", func(arrivals []*ipv4.Header) bool { return slices.ContainsFunc(arrivals, marked) })
	expectNativeQueue(m)
	crossing.stop()

	t.Log("the flow returns to the short path when the talkers stop")
	talk.stop()
	flow.awaitRun(10, 2)
	flow.stop()

	t.Log("the monitors go with the daemons")
	expectMonitorsRemoved(m)
}

func routeToSink(s control.Status) *control.Route {
	if i := slices.IndexFunc(s.Routes, func(r control.Route) bool { return r.Destination == stack.Addr(sink).String() }); i >= 0 {
		return &s.Routes[i]
	}
	return nil
}

// expectReservations reads the relay's monitor until it has shown an RTS of the talker and a CTS for it.
func expectReservations(m *mesh, name string) {
	var conn *monitor.Conn
	testenv.Must(m.t, m.Box(relay).Do(func() (err error) {
		conn, err = monitor.Open(name)
		return err
	}))
	defer conn.Close()
	testenv.Must(m.t, conn.SetReadDeadline(time.Now().Add(patience)))
	for rts, cts := false, false; !rts || !cts; {
		packets, err := conn.Read()
		if err != nil {
			m.t.Fatalf("a true Duration in an RTS: %t, in a CTS: %t: %v", rts, cts, err)
		}
		for _, p := range packets {
			var f nav.Frame
			testenv.Must(m.t, f.Decode(conn.LinkType(), p.Data, p.Length))
			rts = rts || f.Kind == nav.RTS && f.Transmitter == dcf.Address(talker) && f.Duration == talkReserve
			cts = cts || f.Kind == nav.CTS && f.Receiver == dcf.Address(talker) && f.Duration == talkReserve-(10+304)*time.Microsecond
		}
	}
}

// expectDriverFigures compares the source's status with what nl80211 says of its next hop.
func expectDriverFigures(m *mesh, hasQueues bool) {
	var station linkstate.Station
	testenv.Must(m.t, m.Box(source).Do(func() error {
		wlan0, err := net.InterfaceByName("wlan0")
		if err != nil {
			return err
		}
		client, err := nl80211.Dial()
		if err != nil {
			return err
		}
		defer client.Close()
		stations, err := client.Stations(wlan0.Index)
		if i := slices.IndexFunc(stations, func(s linkstate.Station) bool { return s.MAC == dcf.Address(upper) }); i >= 0 {
			station = stations[i]
		}
		return err
	}))
	if station.Sent.Value < 30 || !station.Signal.Known || station.Backlog.Known != hasQueues {
		m.t.Fatalf("nl80211 gives the next hop as %+v", station)
	}
	m.await(source, "the next hop's signal and rate, and a queue length if the kernel has one", func(s control.Status) bool {
		return (s.Interfaces[0].Queue != nil) == hasQueues && slices.ContainsFunc(s.Neighbours, func(n control.Neighbour) bool {
			return n.Address == stack.Addr(upper) && n.Signal != nil && *n.Signal == station.Signal.Value && n.Rate != nil && *n.Rate == 1
		})
	})
}

func expectNativeQueue(m *mesh) {
	conn, err := nftables.New(nftables.WithNetNSFd(m.Box(relay).FD()))
	testenv.Must(m.t, err)
	rules, err := conn.GetRules(&nftables.Table{Family: nftables.TableFamilyINet, Name: "mcrd"}, &nftables.Chain{Name: "congestion"})
	testenv.Must(m.t, err)
	if len(rules) == 0 {
		m.t.Error("the relay has no rule for marking")
	}
	for _, rule := range rules {
		if _, ok := rule.Exprs[len(rule.Exprs)-1].(*expr.Queue); !ok {
			m.t.Errorf("a rule for marking ends in %T, want the native queue expression", rule.Exprs[len(rule.Exprs)-1])
		}
	}
}

// expectMonitorsRemoved ends the daemons, the relay's with no chance to tidy up.
func expectMonitorsRemoved(m *mesh) {
	for node, daemon := range m.daemons {
		signal := syscall.SIGTERM
		if node == relay {
			signal = syscall.SIGKILL
		}
		testenv.Must(m.t, daemon.Process.Signal(signal))
		if err := daemon.Wait(); err != nil && node != relay {
			m.t.Errorf("the daemon of node %d: %v", node, err)
		}
		eventually(m.t, func() error {
			if have := m.interfaces(node); !slices.Equal(have, []string{"lo", "wlan0"}) {
				return fmt.Errorf("node %d is left with %v", node, have)
			}
			return nil
		})
	}
}
