package aodv

import (
	"encoding/binary"
	"slices"

	"mcrd/internal/metric"
)

// A Price is what an operator has said of an interface. The zero value is an ordinary one.
type Price struct {
	// Cost is how many hops a link on it counts as, from 1 to 65535.
	Cost int
	// Backup keeps it for when no other path is left.
	Backup bool
}

// A toll is the hops that priced links add to a path's length. Like any metric, it takes no part
// in the order of routes.
type toll uint32

const (
	mostCost = 1<<16 - 1
	// backupToll is more than a path with a few of the dearest links has.
	backupToll toll = 1 << 18
	mostToll   toll = 1 << 28
)

func (p Price) toll() toll {
	t := toll(min(max(p.Cost, 1), mostCost) - 1)
	if p.Backup {
		t += backupToll
	}
	return t
}

func (t toll) overBackup() bool { return t >= backupToll }

// Label returns a message as the host must send it on an interface of this price.
// It tells the neighbours, so that a price need be set at only one end of a link.
func (p Price) Label(payload []byte) []byte {
	if p.toll() == 0 || len(payload) == 0 || kind(payload[0]) != kindRequest && kind(payload[0]) != kindReply {
		return payload
	}
	return binary.BigEndian.AppendUint32(append(slices.Clip(payload), extPrice, 4), uint32(p.toll()))
}

// SetPrice prices an interface. After a change the routes through it are found anew, and the
// others that this node uses are looked at again.
func (n *Node) SetPrice(now Time, iface int, p Price) {
	n.tick(now)
	if n.costs.penalties[iface] == p.toll() {
		return
	}
	n.costs.penalties[iface] = p.toll()
	for _, nb := range n.neighbours.sorted() {
		if nb.Interface == iface {
			nb.toll = p.toll()
			n.breakLink(nb)
		}
		for _, r := range slices.Clone(nb.routes) {
			if n.now < r.sentUntil {
				n.discovery.improve(r, n.cfg.widestRing(), n.around(n.cfg.ackWait()))
			}
		}
	}
}

// addPenalty adds the link that a request or a reply has just crossed. The dearer end's price counts.
func (pc *pathCosts) addPenalty(m *message, from *neighbour) {
	from.toll = max(pc.penalties[from.Interface], m.price)
	m.toll = min(m.toll+from.toll, mostToll)
}

// tollCost is a link's toll in the units of a metric that weighs links, and 0 under any other.
func tollCost(by *tunedMetric, t toll, s metric.Step) metric.Cost {
	if t == 0 || !by.traits.WeighsLinks {
		return 0
	}
	return metric.Cost(t) * by.Extend(0, metric.Step{Last: true, Rate: s.Rate})
}

// dear reports whether an advert that nobody asked for would put traffic on a dearer path.
func (ad *advert) dear(r *route) bool {
	return ad.reason.inPassing() && (r.valid() && ad.toll > r.toll || !r.valid() && ad.toll.overBackup())
}
