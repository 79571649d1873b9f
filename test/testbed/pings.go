package testbed

import (
	"fmt"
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
	node           *Node
	conn           *icmp.PacketConn
	to             netip.Addr
	id             int
	request, reply icmp.Type
	began          time.Time
	interval       time.Duration

	mu      sync.Mutex
	answers []time.Duration
}

// StartPings begins to send count echo requests to another node's first address.
func (n *Node) StartPings(to *Node, count int, interval time.Duration) *Pings {
	n.t.Helper()
	return n.startPings(n.Addr(), to.Addr(), count, interval)
}

// Probe pings any address every 20 ms until the test ends, to measure outages. It waits for the first answer.
func (n *Node) Probe(to netip.Addr) *Pings {
	n.t.Helper()
	const interval = 20 * time.Millisecond
	anySource := netip.IPv4Unspecified()
	if to.Is6() {
		anySource = netip.IPv6Unspecified()
	}
	p := n.startPings(anySource, to, int(10*time.Minute/interval), interval)
	p.Await()
	return p
}

func (n *Node) startPings(from, to netip.Addr, count int, interval time.Duration) *Pings {
	n.t.Helper()
	n.pings++
	p := &Pings{
		node: n, to: to, id: n.pings, interval: interval,
		request: ipv4.ICMPTypeEcho, reply: ipv4.ICMPTypeEchoReply, answers: make([]time.Duration, count),
	}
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
	go p.send(n.t.Context().Done())
	return p
}

func (p *Pings) send(done <-chan struct{}) {
	for number := range len(p.answers) {
		select {
		case <-done:
			return
		case <-time.After(time.Until(p.began.Add(time.Duration(number) * p.interval))):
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

// Await waits for the answer to a request that is sent from now on.
func (p *Pings) Await() {
	p.node.t.Helper()
	next := min(len(p.answers), int(time.Since(p.began)/p.interval)+1)
	Eventually(p.node.t, func() error {
		if !slices.ContainsFunc(p.Answers()[next:], func(at time.Duration) bool { return at > 0 }) {
			return fmt.Errorf("%v does not answer %s", p.to, p.node.Name)
		}
		return nil
	})
}

// LongestGap waits as [Pings.Await] does, and returns the longest time between two answers so far.
func (p *Pings) LongestGap() (gap time.Duration) {
	p.node.t.Helper()
	p.Await()
	answers := slices.DeleteFunc(p.Answers(), func(at time.Duration) bool { return at == 0 })
	slices.Sort(answers)
	for i := range len(answers) - 1 {
		gap = max(gap, answers[i+1]-answers[i])
	}
	return gap
}
