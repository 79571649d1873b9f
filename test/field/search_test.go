package field

import (
	"encoding/binary"
	"net/netip"
	"regexp"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

func TestWaitingPacketsShareOneSearchAndArriveInOrder(t *testing.T) {
	each(t, families(), func(t *testing.T, prefixes []string) {
		mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c-z", Prefixes: prefixes})
		a, z := mesh.Node("a"), mesh.Node("z")
		mesh.Start()
		sender, receiver := listenUDP(t, a, netip.AddrPortFrom(a.Addr(), 0)), listenUDP(t, z, netip.AddrPortFrom(z.Addr(), 0))
		testenv.Must(t, receiver.SetReadDeadline(time.Now().Add(testbed.Patience)))

		const packets = 60
		thaw := z.Daemon.Freeze() // so that every packet has to wait
		for number := range uint32(packets) {
			_, err := sender.WriteTo(binary.BigEndian.AppendUint32(nil, number), receiver.LocalAddr())
			testenv.Must(t, err)
		}
		awaitStatus(t, a, "every packet held", func(s control.Status) bool { return s.Counters["packets_trapped"] == packets })
		thaw()

		for want := range uint32(packets) {
			var got uint32
			if testenv.Must(t, binary.Read(receiver, binary.BigEndian, &got)); got != want {
				t.Fatalf("packet %d came in place of %d", got, want)
			}
		}
		if searches := a.Daemon.WholeStatus().Counters["searches"]; searches != 1 {
			t.Errorf("there were %d searches, want 1", searches)
		}
	})
}

func TestTrafficToANodeThatIsGone(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c-z")
	a, z := mesh.Node("a"), mesh.Node("z")
	mesh.Start()
	mesh.AwaitQuiet() // greetings are requests too
	stream := a.StreamTo(z, testbed.NotECT)
	stream.Await(50)
	air := mesh.Capture()

	mesh.Cut("c-z")
	awaitLastRequest(t, a)
	mesh.Link("c-z")

	// pkg/aodv's tests show that the backoff grows no further in a longer absence.
	within(t, recovery, "finding it again", func() { stream.Await(1) })
	count := func(filter string) int { return len(air.Tshark(filter)) }
	requests, routeErrors := count("aodv.type == 1 && ip.src == "+a.Addr().String()), count("aodv.type == 3")
	t.Logf("%d packets brought %d requests and %d route errors", len(stream.Stop()), requests, routeErrors)
	if requests > 10 || routeErrors == 0 || routeErrors > 10 {
		t.Error("want 1 to 10 of each")
	}
}

func TestTrafficToANodeThatWasNeverThere(t *testing.T) {
	t.Parallel()
	mesh := testbed.New(t, "a-b-c z")
	a := mesh.Node("a")
	mesh.Start("--set=greetings=0") // they are requests too
	stream := a.StreamTo(mesh.Node("z"), testbed.NotECT)

	awaitLastRequest(t, a)
	mesh.Link("c-z")
	within(t, longestBackoff, "finding it", func() { stream.Await(1) })
}

// awaitLastRequest returns at the worst time for a destination to appear: just after the last
// request of a search, which is the first to follow a long wait.
func awaitLastRequest(t *testing.T, source *testbed.Node) {
	t.Helper()
	sent, sentAt := uint64(0), time.Now()
	awaitStatus(t, source, "a search's last request", func(s control.Status) (last bool) {
		if count := s.Counters["sent_requests"]; count > sent {
			last, sent, sentAt = sent > 0 && time.Since(sentAt) > 1200*time.Millisecond, count, time.Now()
		}
		return last
	})
	time.Sleep(200 * time.Millisecond) // lets it pass
}

func TestFailedSearchIsLoggedOnceAndNamesTheDiameter(t *testing.T) {
	t.Parallel()
	const message = "a destination is unreachable"
	mesh := testbed.New(t, "a-b-c-z")
	a, z := mesh.Node("a"), mesh.Node("z")
	mesh.Start("--set=net_diameter=2", "--set=retry_interval=100ms", "--set=request_rate_limit=100")
	awaitFailures := func(count uint64) {
		awaitStatus(t, a, "failed searches", func(s control.Status) bool { return s.Counters["searches_failed"] >= count })
	}

	sender := listenUDP(t, a, netip.AddrPortFrom(a.Addr(), 0))
	send := func(to netip.Addr) {
		_, err := sender.WriteToUDPAddrPort(nil, netip.AddrPortFrom(to, 9))
		testenv.Must(t, err)
	}
	for range 5 {
		send(z.Addr())
	}
	awaitFailures(1)
	line := regexp.MustCompile(`(?i)warn.*` + message + `.*10\.9\.0\.4.*net_diameter = 2 hops`)
	if lines := line.FindAllString(a.Daemon.Log(), -1); len(lines) != 1 {
		t.Errorf("want one line that matches %v, got %q", line, lines)
	}

	for host := range byte(20) {
		send(netip.AddrFrom4([4]byte{10, 9, 0, 100 + host}))
	}
	awaitFailures(21)
	expectLimitedLog(t, a, message)
}
