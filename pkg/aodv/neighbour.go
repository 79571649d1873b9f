package aodv

import (
	"cmp"
	"fmt"
	"maps"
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
	penalty  penalty // of the link
	// arrived says that its last message was its first, or ended a long silence.
	arrived bool

	liveness
	greetings
	hello  heardHellos
	outbox outbox
	inbox  inbox

	delivery   delivery    // of broadcasts
	losses     lossTracker // of unicasts
	lossyUntil Time
	signal     int  // in dBm, when last looked at
	aggregates bool // its link had a throughput then
	breaks     breakDetector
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

// blacklisted reports whether a neighbour seems not to hear this node (RFC 3561 §6.8).
func (nb *neighbour) blacklisted(now Time) bool { return now < nb.blacklistedUntil }

// A neighbourTable holds the nodes that have been heard.
type neighbourTable struct {
	*env
	table[Hop, neighbour]
	known      []*neighbour // the same, in the order of their arrival
	lossy      []*neighbour // those lately found so, the latest last
	lastHop    *neighbour   // to which data last went
	interfaces []int        // on which neighbours have been heard
	added      func(*neighbour)
}

func newNeighbourTable(e *env) *neighbourTable {
	t := &neighbourTable{env: e}
	t.table = newTable[Hop](mostNeighbours, t.spent)
	return t
}

// meet notes that a neighbour has been heard.
func (t *neighbourTable) meet(hop Hop) (*neighbour, error) {
	nb := t.entries[hop]
	arrived := nb == nil || t.now > nb.heard+t.cfg.pathDiscoveryTime()
	if nb == nil {
		if !t.inMesh(hop.Addr) {
			return nil, fmt.Errorf("sender %v is not an address of the mesh", hop.Addr)
		}
		if nb = t.add(t.now, hop); nb == nil {
			t.stats.TableFull++
			return nil, fmt.Errorf("there are %d neighbours already", mostNeighbours)
		}
		nb.Hop = hop
		t.added(nb)
		if t.known = append(t.known, nb); len(t.known) > len(t.entries) {
			t.pruneKnown()
		}
		if !slices.Contains(t.interfaces, hop.Interface) {
			t.interfaces = append(t.interfaces, hop.Interface)
		}
	}
	nb.heard, nb.arrived, nb.absent = t.now, arrived, false
	return nb, nil
}

// pruneKnown drops the neighbours that have left the table.
func (t *neighbourTable) pruneKnown() {
	t.known = slices.DeleteFunc(t.known, func(nb *neighbour) bool { return t.entries[nb.Hop] != nb })
}

func (t *neighbourTable) spent(nb *neighbour) bool {
	return len(nb.routes) == 0 && !nb.check.pending() && !nb.hello.silence.pending() && !nb.outbox.timer.pending() && !nb.lossy(t.now) &&
		t.now > nb.heard+t.cfg.pathDiscoveryTime()
}

// nextHop finds a neighbour that is likely to be the one to which data last went.
func (t *neighbourTable) nextHop(hop Hop) *neighbour {
	if nb := t.lastHop; nb != nil && nb.Hop == hop && len(nb.routes) > 0 {
		return nb
	}
	return t.entries[hop]
}

// at finds a neighbour that a recorded path names: where it was heard last, or about as lately on a cheaper link.
func (t *neighbourTable) at(addr netip.Addr) *neighbour {
	var found *neighbour
	for _, iface := range t.interfaces {
		switch nb := t.entries[Hop{addr, iface}]; {
		case nb == nil:
		case found != nil && nb.penalty != found.penalty && (nb.heard-found.heard).Abs() < relayGrace:
			if nb.penalty < found.penalty {
				found = nb
			}
		case found == nil || nb.heard > found.heard:
			found = nb
		}
	}
	return found
}

func (t *neighbourTable) sorted() []*neighbour {
	return slices.SortedFunc(maps.Values(t.entries), func(a, b *neighbour) int {
		return cmp.Or(a.Addr.Compare(b.Addr), cmp.Compare(a.Interface, b.Interface))
	})
}

// dropInterface removes the neighbours on an interface. They must have no routes or timers left.
func (t *neighbourTable) dropInterface(iface int) {
	t.interfaces = slices.DeleteFunc(t.interfaces, func(i int) bool { return i == iface })
	maps.DeleteFunc(t.entries, func(hop Hop, _ *neighbour) bool { return hop.Interface == iface })
	t.pruneKnown()
}
