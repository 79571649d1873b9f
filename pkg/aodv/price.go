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

// A penalty is the hops that priced links add to a path's length. Like any metric, it takes no part
// in the order of routes.
type penalty uint32

const (
	mostCost = 1<<16 - 1
	// backupPenalty is more than a path with a few of the costliest links has.
	backupPenalty penalty = 1 << 18
	mostPenalty   penalty = 1 << 28
)

func (p Price) penalty() penalty {
	t := penalty(min(max(p.Cost, 1), mostCost) - 1)
	if p.Backup {
		t += backupPenalty
	}
	return t
}

func (t penalty) overBackup() bool { return t >= backupPenalty }

// Label returns a message as the host must send it on an interface of this price.
// It tells the neighbours, so that a price need be set at only one end of a link.
func (p Price) Label(payload []byte) []byte {
	if p.penalty() == 0 || len(payload) == 0 || kind(payload[0]) != kindRequest && kind(payload[0]) != kindReply {
		return payload
	}
	return binary.BigEndian.AppendUint32(append(slices.Clip(payload), extPrice, 4), uint32(p.penalty()))
}

// SetPrice prices an interface. After a change the routes through it are found anew, and the
// others that this node uses are looked at again.
func (n *Node) SetPrice(now Time, iface int, p Price) {
	n.tick(now)
	if n.costs.penalties[iface] == p.penalty() {
		return
	}
	n.costs.penalties[iface] = p.penalty()
	for _, nb := range n.neighbours.sorted() {
		if nb.Interface == iface {
			nb.penalty = p.penalty()
			n.breakLink(nb)
		}
		for _, r := range slices.Clone(nb.routes) {
			if n.now < r.sentUntil {
				n.discovery.improve(r, n.cfg.widestRing(), n.around(n.cfg.ackWait()))
			}
		}
	}
}

// addPenalty adds the link that a request or a reply has just crossed. The costlier end's price counts.
func (pc *pathCosts) addPenalty(m *message, from *neighbour) {
	from.penalty = max(pc.penalties[from.Interface], m.price)
	m.penalty = min(m.penalty+from.penalty, mostPenalty)
}

// penaltyCost is a link's penalty in the units of a metric that weighs links, and 0 under any other.
func penaltyCost(by *tunedMetric, t penalty, s metric.Step) metric.Cost {
	if t == 0 || !by.traits.WeighsLinks {
		return 0
	}
	return metric.Cost(t) * by.Extend(0, metric.Step{Last: true, Rate: s.Rate, Throughput: s.Throughput})
}

// costlier reports whether an advert that nobody asked for would put traffic on a costlier path.
func (ad *advert) costlier(r *route) bool {
	return ad.reason.inPassing() && (r.valid() && ad.penalty > r.penalty || !r.valid() && ad.penalty.overBackup())
}
