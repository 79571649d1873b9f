package aodv

import (
	"math"
	"net/netip"
	"slices"
)

// A HopLoad is what one node of a path reported to a trace.
type HopLoad struct {
	Addr netip.Addr
	// Busy is to the nearest percent, and 0 where the node does not know it.
	Busy float64
	// Queue counts packets, up to 255.
	Queue int
}

// A nodeLoad is a HopLoad on the wire.
type nodeLoad struct{ percent, queue uint8 }

// Trace asks each node along the route to dst for its load, and changes no route. The answer
// appears in [Route.Loads]. None comes if a plain AODV node is on the path. Trace reports
// whether it asked: there must be a route, and room within the rate limit of requests.
func (n *Node) Trace(now Time, dst netip.Addr) bool {
	n.tick(now)
	r := n.routes.towards(dst)
	if r == nil || !n.discovery.limit.allow(n.now) {
		return false
	}
	n.out.send(&message{
		kind: kindRequest, purpose: forTrace, destinationOnly: true, id: n.requests.next(), dst: dst, orig: n.self(), origSeq: n.seq,
	}, r.via, 1)
	return true
}

// A tracer passes traces along routes, and their answers back.
type tracer struct {
	*env
	nets       *networks
	routes     *routeTable
	neighbours *neighbourTable
	out        *sender
}

// onRequest adds this node to a trace, and sends it on or back.
func (t *tracer) onRequest(m *message, from *neighbour) {
	radio := t.host.Radio(from.Interface)
	m.path = append(m.path, t.self())
	m.loads = append(m.loads, nodeLoad{uint8(math.Round(100 * fraction(radio.Busy))), octet(max(radio.Queue, 0))})
	r := t.routes.routeFor(m.orig, m.dst)
	if t.nets.speaksFor(m.dst) && !r.inTransit() {
		t.out.send(&message{
			kind: kindReply, purpose: forTrace, hops: m.hops, dst: m.dst, dstSeq: t.seq, orig: m.orig, path: m.path, loads: m.loads,
		}, from, 1)
	} else if r != nil && len(m.path) < t.cfg.NetDiameter {
		m.hops++
		m.secondhand, m.origSeq = true, 0 // a plain node that is next must learn no route from it
		t.out.send(m, r.via, 1)
	}
}

// onReply passes an answer back along its path, or takes it.
func (t *tracer) onReply(m *message) {
	if !t.owns(m.orig) {
		at := slices.Index(m.path, t.self())
		if at < 0 || m.hops == 0 {
			return
		}
		previous := m.orig
		if at > 0 {
			previous = m.path[at-1]
		}
		if to := t.neighbours.at(previous); to != nil {
			m.hops-- // it counts down, so that no path can keep it circling
			t.out.send(m, to, 1)
		}
		return
	}
	if r := t.routes.towards(m.dst); r != nil && len(m.loads) == len(m.path) {
		r.trace = &trace{at: t.now, loads: make([]HopLoad, len(m.loads))}
		for i, l := range m.loads {
			r.trace.loads[i] = HopLoad{m.path[i], fraction(float64(l.percent) / 100), int(l.queue)}
		}
	}
}

// A trace is the last answer about a route.
type trace struct {
	at    Time
	loads []HopLoad
}
