package aodv

import (
	"net/netip"
	"slices"
)

const (
	// rejoinTTL reaches a node of the old path through one of its neighbours.
	rejoinTTL = 2
	// clearLoad is the load up to which a frame waits less for the channel than it takes to send.
	clearLoad = 0.5
)

// rejoinRepair looks two hops round for the first nodes of the old path. With two sought, it is AHR (Hsu and Feng §3.3).
type rejoinRepair struct{ sought int }

func (rejoinRepair) covers(int) bool { return true }

func (p rejoinRepair) plan(r *route, _ int) (int, []netip.Addr) {
	return rejoinTTL, slices.Clone(r.relays[:min(len(r.relays), p.sought)])
}

// rejoinWait is the time for a request to reach the destination, and for the reply. A repair has one try, so it counts on
// fast hops only where the channel is known to be clear. It then spares the source a long wait for a repair that cannot work.
func (d *discovery) rejoinWait(oldHops int) Time {
	for _, iface := range d.neighbours.interfaces {
		if radio := d.host.Radio(iface); fraction(radio.Busy) == 0 || radio.Busy > clearLoad || radio.backedUp() {
			return d.cfg.ringTraversalTime(oldHops)
		}
	}
	return d.ringWait(oldHops)
}

// rejoin carries a repair's request on along the old path, if it has reached it. Splicing
// the path here at its old number could make a loop; the destination's answer cannot.
func (n *Node) rejoin(m *message) bool {
	if m.purpose != forRejoin && !slices.Contains(m.rejoin, n.self()) {
		return false
	}
	r := n.routes.active(m.dst)
	if r == nil || m.metric == 0 || r.via.Addr == m.orig || slices.Contains(m.path, r.via.Addr) {
		return false
	}
	m.purpose, m.rejoin = forRejoin, m.rejoin[:0]
	n.out.send(m, r.via, 1)
	return true
}

// tellSources sends a repaired route to the sources of some packets, as a reply. They lay the return direction along it.
func (n *Node) tellSources(r *route, packets []Packet) {
	var told []netip.Addr
	for _, p := range packets {
		back := n.routes.active(p.Source())
		if back == nil || back.via == r.via || slices.Contains(told, back.dst) {
			continue
		}
		told = append(told, back.dst)
		m := message{kind: kindReply, purpose: forRejoin, metric: r.metric, orig: back.dst}
		n.advertise(&m, r, false)
		m.secondhand = false // the destination has only just issued the number
		n.out.reply(&m, r, back.via)
	}
}
