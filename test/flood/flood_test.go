package flood

import (
	"flag"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"mcrd/test/testbed"
)

var length = flag.Duration("length", 2*time.Second, "how long each neighbour's flood lasts")

const (
	memoryLimit = 40e6
	// The defaults of request_rate_limit and relay_rate_limit.
	ownRate, relayRate = 10, 200
	// greetingRate is what a node keeps to, however many ask it for greetings.
	greetingRate = 10
	// probeRate is that of the probes and acknowledgements for a and c. Strangers get twice relayRate.
	probeRate = 20
	// neighbourEntries is the daemon's share of the kernel's table, which holds 1,024 by default.
	neighbourEntries = 256
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

// A siege is a flow from a to c, and one back, whose relay b has a neighbour x with no daemon.
type siege struct {
	*testing.T
	mesh    *testbed.Mesh
	b       *testbed.Node
	streams []*testbed.Stream
}

// newSiege can first let the daemons finish their own greetings, which takes some seconds.
func newSiege(t *testing.T, quiet bool) *siege {
	mesh := testbed.Build(t, testbed.Channel{Links: "a-b-c x-b", Prefixes: []string{"10.9.0.0/16"}, NoMonitors: true})
	a, b, c := mesh.Node("a"), mesh.Node("b"), mesh.Node("c")
	for _, node := range []*testbed.Node{a, b, c} {
		node.Start()
	}
	if quiet {
		mesh.AwaitQuiet()
	}
	a.MustPing(c)
	s := &siege{t, mesh, b, []*testbed.Stream{a.StreamTo(c, testbed.NotECT), c.StreamTo(a, testbed.NotECT), b.StreamTo(c, testbed.NotECT)}}
	for _, stream := range s.streams {
		stream.Await(20)
	}
	return s
}

// endure sends at the full rate, and checks what must hold under any flood.
// It returns how far each of b's counters rose, and in how many seconds.
func (s *siege) endure(count int, send func(i int)) (rise map[string]uint64, seconds float64) {
	began, before, logged := time.Now(), s.b.Daemon.WholeStatus().Counters, len(s.b.Daemon.Log())
	peak := 0
	rate := paced(count, func(i int) {
		if send(i); i%100 == 0 {
			peak = max(peak, s.b.Daemon.ResidentBytes())
		}
	})
	// A new address, like an overrun of netlink, has the daemon compare all its routes with the kernel's.
	s.b.Run("ip address add 127.0.0.2/8 dev lo")
	for range 50 {
		time.Sleep(10 * time.Millisecond)
		peak = max(peak, s.b.Daemon.ResidentBytes())
	}
	for i, stream := range s.streams {
		if lost := stream.Stop(); len(lost) > 0 {
			s.Errorf("stream %d lost %d packets, from number %d", i, len(lost), lost[0])
		}
	}
	peak = max(peak, s.b.Daemon.ResidentBytes())
	rise = s.b.Daemon.WholeStatus().Counters
	for name := range rise {
		rise[name] -= before[name]
	}
	seconds = time.Since(began).Seconds()
	lines := strings.Count(s.b.Daemon.Log()[logged:], "\n")
	s.Logf("%.0f a second: %.1f MB (%.1f after a status), %d log lines, %d requests sent in %.1f s",
		rate, float64(peak)/1e6, float64(s.b.Daemon.ResidentBytes())/1e6, lines, rise["sent_requests"], seconds)
	entries := strings.Count(s.b.Run("ip neighbour show nud reachable"), "\n")
	s.Logf("%d greetings, %d retransmissions, %d replies, %d neighbour entries",
		rise["greetings"], rise["retransmissions"], rise["sent_replies"], entries)
	if entries > neighbourEntries {
		s.Errorf("the kernel trusts %d neighbour entries, want at most %d", entries, neighbourEntries)
	}
	if most := greetingRate * (seconds + 1); float64(rise["greetings"]) > most {
		s.Errorf("the daemon sent %d greetings, want at most %.0f", rise["greetings"], most)
	}
	if sent, most := rise["sent_replies"]+rise["sent_acks"], (2*relayRate+probeRate)*(seconds+1); float64(sent) > most {
		s.Errorf("the daemon sent %d replies and acknowledgements, want at most %.0f", sent, most)
	}
	if peak > memoryLimit {
		s.Errorf("the daemon held %d bytes", peak)
	}
	if rise["send_errors"] > 0 {
		s.Errorf("%d messages could not be sent", rise["send_errors"])
	}
	// A message may have ten lines, and then one in ten seconds.
	if lines > 11+int(seconds/10) {
		s.Errorf("the daemon logged %d lines", lines)
	}
	return rise, seconds
}

func TestNeighbourFloods(t *testing.T) {
	b, x := netip.MustParseAddr("10.9.0.2"), netip.MustParseAddr("10.9.0.4")
	noise := rand.NewChaCha8([32]byte{})
	for _, c := range []struct {
		name    string
		felt    string // the counter which shows that the flood came
		message func(i int) (from netip.Addr, payload []byte)
	}{
		{"noise", "refused", func(i int) (netip.Addr, []byte) {
			payload := make([]byte, 1+i%200)
			_, _ = noise.Read(payload) // it cannot fail
			payload[0] = 1
			return x, payload
		}},
		{"requests from outside the mesh", "refused", func(i int) (netip.Addr, []byte) {
			return x, request(i, madeUp(0), netip.AddrFrom4([4]byte{224, 0, byte(i >> 8), byte(i)}))
		}},
		{"requests for absent nodes", "requests_limited", func(i int) (netip.Addr, []byte) { return x, request(i, madeUp(i+1), madeUp(i)) }},
		{"requests for the node", "requests_limited", func(i int) (netip.Addr, []byte) { return x, request(i, b, x) }},
		{"requests under made-up addresses", "requests_limited", func(i int) (netip.Addr, []byte) {
			return madeUp(i % 500), request(i, []netip.Addr{b, madeUp(0)}[i%2], madeUp(500+i))
		}},
		{"greetings", "requests_limited", func(i int) (netip.Addr, []byte) { return x, greeting(i, x) }},
		{"greetings under made-up addresses", "greetings", func(i int) (netip.Addr, []byte) {
			return madeUp(i % 2000), greeting(i/200, madeUp(i%2000))
		}},
		{"stamped requests under made-up addresses", "retransmissions", func(i int) (netip.Addr, []byte) {
			if i < perSecond/2 && i%1000 != 999 { // a slow start leaves the relay room to repeat
				return madeUp(i % 500), greeting(i/100, madeUp(i%500))
			}
			return madeUp(i % 500), lastTry(i, madeUp(i%500), madeUp(0), madeUp(500+i))
		}},
		{"probes under made-up addresses", "received_replies", func(i int) (netip.Addr, []byte) {
			const ackWanted = 0x40
			probe := reply(0, madeUp(i%500), b)
			probe[1] = ackWanted
			return madeUp(i % 500), probe
		}},
		{"replies that fill the table", "table_full", func(i int) (netip.Addr, []byte) {
			if i%10 == 0 {
				return madeUp(i), request(i, madeUp(0), madeUp(i+1))
			}
			return x, reply(0, madeUp(i), b)
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSiege(t, c.felt == "greetings")
			send := broadcaster(t, s.mesh.Node("x"))
			rise, seconds := s.endure(int(length.Seconds()*perSecond), func(i int) { send(c.message(i)) })
			if rise[c.felt] == 0 {
				t.Errorf("%s did not rise: %v", c.felt, rise)
			}
			if most := (ownRate + relayRate) * (seconds + 1); float64(rise["sent_requests"]) > most {
				t.Errorf("the daemon sent %d requests, want at most %.0f", rise["sent_requests"], most)
			}
		})
	}
}

func TestLocalProgramScans(t *testing.T) {
	s := newSiege(t, false)
	var conn *net.UDPConn
	s.b.NS.Do(func() {
		var err error
		if conn, err = net.ListenUDP("udp4", nil); err != nil {
			t.Fatal(err)
		}
	})
	defer conn.Close()
	rise, seconds := s.endure(65000, func(i int) {
		if _, err := conn.WriteToUDPAddrPort(make([]byte, 1400), netip.AddrPortFrom(madeUp(i), 9)); err != nil {
			t.Fatal(err)
		}
	})
	if rise["discarded"] < 10000 {
		t.Errorf("the scan hardly reached the daemon: %v", rise)
	}
	if sent, most := rise["sent_requests"]-rise["greetings"], ownRate*(seconds+1); float64(sent) > most {
		t.Errorf("the daemon sent %d requests besides greetings, want at most %.0f", sent, most)
	}
}
