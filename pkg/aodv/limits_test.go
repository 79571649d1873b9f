package aodv

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"
)

// madeUp returns one of 65,536 addresses that no node has.
func madeUp(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 2, byte(i >> 8), byte(i)}) }

// barrage has something happen 10,000 times a second.
func (m *mesh) barrage(d time.Duration, do func(i int)) {
	const perMillisecond = 10
	for tick := range int(d / ms) {
		for i := range perMillisecond {
			do(tick*perMillisecond + i)
		}
		m.run(ms)
	}
}

func TestBarrageOfRequestsSparesTheMesh(t *testing.T) {
	const length = 6 * time.Second
	for _, c := range []struct {
		name      string
		sender    func(i int) netip.Addr
		forwarded int
	}{
		{"one sender is shut out", func(int) netip.Addr { return madeUp(0) }, 250},
		{"made-up senders share one limit", func(i int) netip.Addr { return madeUp(i % 500) }, 200 * 7},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := newMesh(t, preset("adaptive"), "S-A-B-D A-X-Y-D")
			a := m.at("A")
			running := m.pingD("S", 8*time.Second)
			m.run(time.Second)
			m.wantPath("S-A-B-D")
			m.barrage(length, func(i int) {
				if i == 20000 {
					m.at("B").crash()
				}
				request := message{kind: kindRequest, id: 1, hops: 1, orig: madeUp(1000 + i), origSeq: 1, dst: absent(0)}
				if err := a.node.Receive(m.now, Datagram{Hop{Addr: c.sender(i)}, 35, request.encode()}); err != nil {
					t.Fatal(err)
				}
			})
			m.wantPath("S-A-X-Y-D")
			if gap := running.longestGap(); gap > time.Second {
				t.Errorf("the flow was silent for %v", gap)
			}
			if n := len(m.messages("A", kindRequest)); n > c.forwarded+10 {
				t.Errorf("A forwarded %d requests, want at most %d", n, c.forwarded)
			}
		})
	}
}

func TestNeighbourIsHeardAgainOnceItSlowsDown(t *testing.T) {
	m := newMesh(t, preset("aodv"), "S A-D")
	m.barrage(time.Second, func(i int) {
		m.inject("S", "A", message{kind: kindRequest, id: 1, hops: 1, orig: madeUp(i), origSeq: 1, dst: absent(0)})
	})
	m.run(1100 * ms)
	m.link("S-A", true)
	f := m.pingD("S", 0)
	m.run(time.Second)
	m.wantAllAnswered(f)
}

func TestTablesStayWithinTheirLimits(t *testing.T) {
	m := newMesh(t, preset("aodv", func(c *Config) { c.MaxRoutes = 2000 }), "A")
	n := m.at("A").node
	m.barrage(2*time.Second, func(i int) {
		request := message{kind: kindRequest, id: 1, orig: madeUp(i), origSeq: 1, dst: absent(0)}
		reply := message{kind: kindReply, orig: n.self(), dst: madeUp(30000 + i), dstSeq: 1, lifetime: time.Second}
		_ = n.Receive(m.now, Datagram{Hop{Addr: madeUp(i)}, 1, request.encode()}) // refused once the neighbours are too many
		_ = n.Receive(m.now, Datagram{Hop{Addr: madeUp(0)}, 1, reply.encode()})
	})
	if routes, neighbours := len(n.routes.entries), len(n.neighbours.entries); routes != 2000 || neighbours != mostNeighbours {
		t.Errorf("%d routes and %d neighbours, want both tables full", routes, neighbours)
	}
	m.run(time.Minute)
	request := message{kind: kindRequest, id: 1, orig: absent(1), origSeq: 1, dst: absent(0)}
	if err := n.Receive(m.now, Datagram{Hop{Addr: absent(1)}, 1, request.encode()}); err != nil || len(n.floods.entries) != 1 || len(n.Routes()) != 1 {
		t.Errorf("a minute later: %v, %d floods remembered, routes %v", err, len(n.floods.entries), n.Routes())
	}
}

func TestScanLeavesRoomForRepairAndIsSoonForgotten(t *testing.T) {
	m := newMesh(t, preset("adaptive"), "S-B-D S-X-Y-D S-N-M")
	s := m.at("S")
	running := m.pingD("S", 8*time.Second)
	m.run(time.Second)
	m.wantPath("S-B-D")
	scan := &flow{discards: map[Loss]int{}}
	m.barrage(6500*ms, func(i int) {
		if i == 20000 {
			m.at("B").crash()
		}
		s.handle(&packet{flow: scan, src: s.addr, dst: madeUp(i)})
	})
	m.wantPath("S-X-Y-D")
	if gap := running.longestGap(); gap > time.Second {
		t.Errorf("the flow was silent for %v", gap)
	}

	fresh := s.send(m.at("M").addr, 1, 0)
	m.run(1100 * ms)
	if len(fresh.arrived) != 1 {
		t.Errorf("a new destination was not reached a second after the scan: %v", fresh.discards)
	}
	m.run(time.Minute)
	m.wantRequestsWithinLimit("S")
	if lost := scan.discards[Overflow] + scan.discards[Unreachable]; lost != 65000 || s.node.discovery.held != 0 {
		t.Errorf("%d of the scan's packets were discarded, and %d are held", lost, s.node.discovery.held)
	}
}

func (m *mesh) wantRequestsWithinLimit(name string) {
	m.t.Helper()
	var times []Time
	floods := map[uint32]bool{} // a repeat starts none, and has a limit of its own
	for _, s := range m.messages(name, kindRequest) {
		if s.orig == m.at(name).addr && !floods[s.id] {
			times, floods[s.id] = append(times, s.at), true
		}
	}
	for i := 10; i < len(times); i++ {
		if span := times[i] - times[i-10]; span < time.Second {
			m.t.Fatalf("11 requests within %v", span)
		}
	}
}

// A sink is a host that does nothing.
type sink struct{}

func (sink) Send(Datagram)              {}
func (sink) SetRoute(netip.Prefix, Hop) {}
func (sink) DeleteRoute(netip.Prefix)   {}
func (sink) Radio(int) Radio            { return Radio{} }
func (sink) Link(Hop) Link              { return Link{} }

// BenchmarkMessage times a relay with many routes. Its messages are a request, a reply, an error and
// the reply that mends it, about random destinations, and the timers that they set are included.
func BenchmarkMessage(b *testing.B) {
	for _, routes := range []int{1000, 10000} {
		b.Run(fmt.Sprint(routes, " routes"), func(b *testing.B) {
			const pace = 100 * time.Microsecond
			random := rand.New(rand.NewPCG(1, 2))
			n, err := New(preset("aodv", func(c *Config) { c.RelayRateLimit, c.AckReplies, c.ErrorRateLimit = 100000, false, 10000 }),
				Options{Host: sink{}, Addrs: []netip.Addr{absent(0)}, Rand: random})
			if err != nil {
				b.Fatal(err)
			}
			var now Time
			var seq Seq
			receive := func(about int, m message) {
				now += pace
				if err := n.Receive(now, Datagram{Hop{Addr: absent(1 + about%16)}, 8, m.encode()}); err != nil {
					b.Fatal(err)
				}
				n.Advance(now)
			}
			offer := func(dst, to int) {
				seq += 2
				receive(dst, message{kind: kindReply, hops: 2, dst: madeUp(dst), dstSeq: seq, orig: madeUp(to), lifetime: longestLifetime})
			}
			for i := range routes {
				offer(i, 0)
			}
			for b.Loop() {
				src, dst := random.IntN(routes), random.IntN(routes)
				seq += 2
				receive(src, message{kind: kindRequest, destinationOnly: true, id: uint32(seq), hops: 2, orig: madeUp(src), origSeq: seq, dst: madeUp(dst)})
				offer(dst, src)
				receive(dst, message{kind: kindError, lost: []lostRoute{{madeUp(dst), seq + 1}}})
				offer(dst, src)
			}
			if have := len(n.Routes()); have < routes || n.stats.RequestsLimited > 0 {
				b.Fatalf("%d routes are left, and %d requests were limited", have, n.stats.RequestsLimited)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(4*b.N), "ns/message")
		})
	}
}
