package testbed

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"mcrd/test/testenv"
)

// PingPayload is the length of an echo request's data, as ping(8) has it.
const PingPayload = 56

// Pings is a series of echo requests at a steady rate, whether or not they are answered.
type Pings struct {
	conn           *icmp.PacketConn
	to             netip.Addr
	id             int
	request, reply icmp.Type
	began          time.Time

	mu      sync.Mutex
	answers []time.Duration
}

// StartPings begins to send count echo requests to another node's first address.
func (n *Node) StartPings(to *Node, count int, interval time.Duration) *Pings {
	n.t.Helper()
	return n.startPings(n.Addr(), to.Addr(), count, interval)
}

func (n *Node) startPings(from, to netip.Addr, count int, interval time.Duration) *Pings {
	n.t.Helper()
	n.pings++
	p := &Pings{to: to, id: n.pings, request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply, answers: make([]time.Duration, count)}
	network := "ip4:1"
	if p.to.Is6() {
		network, p.request, p.reply = "ip6:58", ipv6.ICMPTypeEchoRequest, ipv6.ICMPTypeEchoReply
	}
	n.NS.Do(func() {
		var err error
		p.conn, err = icmp.ListenPacket(network, from.String())
		testenv.Must(n.t, err)
	})
	n.t.Cleanup(func() { testenv.Must(n.t, p.conn.Close()) })
	p.began = time.Now()
	go p.receive()
	go p.send(n.t.Context().Done(), count, interval)
	return p
}

func (p *Pings) send(done <-chan struct{}, count int, interval time.Duration) {
	for number := range count {
		select {
		case <-done:
			return
		case <-time.After(time.Until(p.began.Add(time.Duration(number) * interval))):
		}
		message := icmp.Message{Type: p.request, Body: &icmp.Echo{ID: p.id, Seq: number, Data: make([]byte, PingPayload)}}
		packet, err := message.Marshal(nil)
		if err != nil {
			panic(err)
		}
		// A packet that the kernel refuses, for want of a route, counts as lost.
		_, _ = p.conn.WriteTo(packet, &net.IPAddr{IP: p.to.AsSlice()})
	}
}

// receive records answers until the socket is closed. The socket gets all of the node's ICMP.
func (p *Pings) receive() {
	packet := make([]byte, 1500)
	for {
		length, _, err := p.conn.ReadFrom(packet)
		if err != nil {
			return
		}
		message, err := icmp.ParseMessage(p.reply.Protocol(), packet[:length])
		if err != nil || message.Type != p.reply {
			continue
		}
		p.mu.Lock()
		if echo, ok := message.Body.(*icmp.Echo); ok && echo.ID == p.id && echo.Seq < len(p.answers) && p.answers[echo.Seq] == 0 {
			p.answers[echo.Seq] = time.Since(p.began)
		}
		p.mu.Unlock()
	}
}

// Answers returns, for each request, when its answer came, counted from the start of the series.
// It is zero for a request that has none so far.
func (p *Pings) Answers() []time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Clone(p.answers)
}
