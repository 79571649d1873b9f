package field

import (
	"encoding/binary"
	"net/netip"
	"testing"
	"time"

	"mcrd/internal/control"
	"mcrd/internal/testenv"
	"mcrd/test/testbed"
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
	stream := a.StreamTo(z, testbed.NotECT)
	stream.Await(50)
	air := mesh.Capture()

	mesh.Cut("c-z")
	// The node returns at the worst time: just after the last request of a search, which alone follows a long wait.
	sent, sentAt := uint64(0), time.Now()
	awaitStatus(t, a, "a search's last request", func(s control.Status) (last bool) {
		if count := s.Counters["sent_requests"]; count > sent {
			last, sent, sentAt = sent > 0 && time.Since(sentAt) > 2500*time.Millisecond, count, time.Now()
		}
		return last
	})
	time.Sleep(200 * time.Millisecond) // lets it pass
	mesh.Link("c-z")

	// pkg/aodv's tests show that the backoff grows no further in a longer absence.
	within(t, longestBackoff, "finding it again", func() { stream.Await(1) })
	count := func(filter string) int { return len(air.Tshark(filter)) }
	requests, routeErrors := count("aodv.type == 1 && ip.src == "+a.Addr().String()), count("aodv.type == 3")
	t.Logf("%d packets brought %d requests and %d route errors", len(stream.Stop()), requests, routeErrors)
	if requests > 10 || routeErrors == 0 || routeErrors > 10 {
		t.Error("want 1 to 10 of each")
	}
}
