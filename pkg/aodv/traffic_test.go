package aodv

import (
	"net/netip"
	"slices"
	"time"
)

// A flow is a series of data packets and what became of them.
type flow struct {
	sent     int
	arrived  []int // packet numbers, in the order of arrival
	times    []Time
	exits    []string // the nodes at which they have left the mesh
	echoed   int
	discards map[Loss]int
}

// longestGap is the longest time between two arrivals.
func (f *flow) longestGap() (gap time.Duration) {
	for i := 1; i < len(f.times); i++ {
		gap = max(gap, f.times[i]-f.times[i-1])
	}
	return gap
}

type packet struct {
	flow     *flow
	number   int
	src, dst netip.Addr
	isEcho   bool
	at       *host
	hops     int
}

func (p *packet) Source() netip.Addr      { return p.src }
func (p *packet) Destination() netip.Addr { return p.dst }
func (p *packet) Discard(why Loss)        { p.flow.discards[why]++ }

func (p *packet) Release(via Hop) {
	if p.hops++; p.hops < 64 {
		p.at.unicast(via, func(next *host) { next.handle(p) })
	}
}

// handle does what a kernel does with a packet.
func (h *host) handle(p *packet) {
	if h.node == nil {
		return
	}
	p.at = h
	via, routed := h.lookup(p.src, p.dst, p.hops > 0)
	if !routed && (!h.node.nets.speaksFor(p.dst) || h.trapsTransit(p)) {
		h.node.Route(h.mesh.now, p)
		return
	}
	h.node.Carried(h.mesh.now, p.src, p.dst)
	switch {
	case routed:
		p.Release(via)
	case p.isEcho:
		p.flow.echoed++
	default:
		if !slices.Contains(p.flow.exits, h.name) {
			p.flow.exits = append(p.flow.exits, h.name)
		}
		p.flow.arrived, p.flow.times = append(p.flow.arrived, p.number), append(p.flow.times, h.mesh.now)
		if h.echo {
			h.handle(&packet{flow: p.flow, src: p.dst, dst: p.src, isEcho: true})
		}
	}
}

// send schedules packets at even intervals, the first now.
func (h *host) send(dst netip.Addr, count int, interval time.Duration) *flow {
	f := &flow{discards: map[Loss]int{}}
	var next func()
	next = func() {
		h.handle(&packet{flow: f, number: f.sent, src: h.addr, dst: dst})
		if f.sent++; f.sent < count {
			h.mesh.after(interval, next)
		}
	}
	h.mesh.after(0, next)
	return f
}

// pingD sends 20 packets a second to the node named D, which answers.
func (m *mesh) pingD(from string, d time.Duration) *flow {
	m.at("D").echo = true
	return m.at(from).send(m.at("D").addr, max(int(d/(50*ms)), 1), 50*ms)
}

func (m *mesh) wantAllAnswered(f *flow) {
	m.t.Helper()
	if f.sent == 0 || f.echoed != f.sent {
		m.t.Fatalf("%d packets sent, %d arrived, %d answered; discarded: %v\n%s", f.sent, len(f.arrived), f.echoed, f.discards, m.trace())
	}
}

// inject hands a node a message, as if from a neighbour.
func (m *mesh) inject(from, to string, msg message) {
	m.t.Helper()
	if err := m.at(to).node.Receive(m.now, Datagram{Hop{Addr: m.at(from).addr}, 8, msg.encode()}); err != nil {
		m.t.Fatalf("%v", err)
	}
}
