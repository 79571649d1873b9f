package aodv

import (
	"fmt"
	"net/netip"
	"slices"
)

// A neighbour is a node that has been heard on one interface.
type neighbour struct {
	Hop
	routes   []*route // the valid ones through it
	own      *route   // the entry for its address when last looked up, to save a lookup
	heard    Time
	requests bucket
	toll     toll // of the link
	// arrived says that its last message was its first, or ended a long silence.
	arrived bool

	liveness
	greetings
	delivery      delivery
	outbox        outbox
	inbox         inbox
	signal        int // in dBm, when last looked at
	success       success
	rate          lossRate
	losses        map[netip.Addr]*lossRecord // by destination
	silence       timer                      // runs once it has sent a hello
	helloBack     timer                      // as does this
	helloLifetime Time
	paths         int // in use through it, by its last hello
}

func (nb *neighbour) add(r *route) {
	r.via, r.slot = nb, len(nb.routes)
	nb.routes = append(nb.routes, r)
}

func (nb *neighbour) remove(r *route) {
	last := len(nb.routes) - 1
	nb.routes[r.slot] = nb.routes[last]
	nb.routes[r.slot].slot = r.slot
	nb.routes[last], nb.routes, r.via = nil, nb.routes[:last], nil
}

// meet notes that a neighbour has been heard.
func (n *Node) meet(hop Hop) (*neighbour, error) {
	nb := n.neighbours.entries[hop]
	arrived := nb == nil || n.now > nb.heard+n.cfg.pathDiscoveryTime()
	if nb == nil {
		if !n.inMesh(hop.Addr) {
			return nil, fmt.Errorf("sender %v is not an address of the mesh", hop.Addr)
		}
		if nb = n.neighbours.add(n.now, hop); nb == nil {
			n.stats.TableFull++
			return nil, fmt.Errorf("there are %d neighbours already", mostNeighbours)
		}
		nb.Hop = hop
		nb.check.fire = func() { n.checkLiveness(nb) }
		nb.silence.fire = func() { n.checkSilence(nb) }
		nb.helloBack.fire = func() { n.sayHelloBack(nb) }
		nb.outbox.timer.fire = func() { n.retransmit(nb) }
		if n.known = append(n.known, nb); len(n.known) > len(n.neighbours.entries) {
			n.pruneKnown()
		}
		if !slices.Contains(n.interfaces, hop.Interface) {
			n.interfaces = append(n.interfaces, hop.Interface)
		}
	}
	nb.heard, nb.arrived, nb.absent = n.now, arrived, false
	return nb, nil
}

// pruneKnown drops the neighbours that have left the table.
func (n *Node) pruneKnown() {
	n.known = slices.DeleteFunc(n.known, func(nb *neighbour) bool { return n.neighbours.entries[nb.Hop] != nb })
}

func (n *Node) neighbourSpent(nb *neighbour) bool {
	return len(nb.routes) == 0 && !nb.check.pending() && !nb.silence.pending() && !nb.outbox.timer.pending() && !n.isLossy(nb) &&
		n.now > nb.heard+n.cfg.pathDiscoveryTime()
}

// neighbourAt finds a neighbour that a recorded path names: where it was heard last, or about as lately on a cheaper link.
func (n *Node) neighbourAt(addr netip.Addr) *neighbour {
	var found *neighbour
	for _, iface := range n.interfaces {
		switch nb := n.neighbours.entries[Hop{addr, iface}]; {
		case nb == nil:
		case found != nil && nb.toll != found.toll && (nb.heard-found.heard).Abs() < relayGrace:
			if nb.toll < found.toll {
				found = nb
			}
		case found == nil || nb.heard > found.heard:
			found = nb
		}
	}
	return found
}

// deaf reports whether a neighbour seems not to hear this node.
func (n *Node) deaf(nb *neighbour) bool { return n.now < nb.deafUntil }

// blacklisted reports whether a neighbour's request is ignored (RFC 3561 §6.8). Where the metric weighs
// ETX, a deaf neighbour's link only costs much, and so still serves if there is no other.
func (n *Node) blacklisted(nb *neighbour, m *message) bool {
	return n.deaf(nb) && (!n.cfg.ETX || !n.metrics.relaxes(m.metric))
}

// InterfaceDown breaks every route through an interface.
func (n *Node) InterfaceDown(now Time, iface int) {
	n.tick(now)
	for _, nb := range n.sortedNeighbours() {
		if nb.Interface == iface {
			n.timers.stop(&nb.check)
			nb.liveness = liveness{check: nb.check}
			n.breakLink(nb)
		}
	}
	n.interfaces = slices.DeleteFunc(n.interfaces, func(i int) bool { return i == iface })
	for hop, nb := range n.neighbours.entries {
		if hop.Interface == iface {
			n.timers.stop(&nb.silence)
			n.timers.stop(&nb.helloBack)
			n.timers.stop(&nb.outbox.timer)
			n.notePaths(nb, 0)
			delete(n.neighbours.entries, hop)
		}
	}
	n.pruneKnown()
	for _, c := range n.coverages {
		c.listeners = slices.DeleteFunc(c.listeners, func(l listener) bool { return l.Interface == iface })
	}
}
