package aodv

import (
	"maps"
	"net/netip"
)

// mostLosses bounds a break threshold, so that a link that has gone is given up in the end.
const mostLosses = 64

// A lossRecord is ABT's state for one destination and next hop (Wang et al., algorithm 1).
type lossRecord struct {
	lost   int // L: frames given up in a row
	raised int // how far β has risen
	used   Time
}

// Transmitted reports the link layer's verdict on a unicast frame to a neighbour, and returns
// whether that broke the link. dst is the packet's destination, or the zero Addr if unknown.
func (n *Node) Transmitted(now Time, to Hop, dst netip.Addr, acked bool) (broken bool) {
	n.tick(now)
	nb := n.neighbours.lastHop
	if nb == nil || nb.Hop != to || len(nb.routes) == 0 {
		nb = n.neighbours.entries[to]
	}
	if nb == nil {
		return false
	}
	nb.hasStatus = true
	n.noteOutcome(nb, !acked)
	if acked {
		n.prober.confirm(nb)
		n.endLosses(nb, dst)
		n.noteSuccess(nb)
		return false
	}
	if n.blamesCongestion(nb) || n.blamesLink(nb) || n.forgives(nb, dst) {
		n.stats.LossesForgiven++
		return false
	}
	nb.absent = true
	n.breakLink(nb)
	return true
}

// endLosses notes a success. One whose destination is unknown counts for all.
func (n *Node) endLosses(nb *neighbour, dst netip.Addr) {
	if record := n.lossRecord(nb, dst); record != nil && dst.IsValid() {
		record.lost, record.used = 0, n.now
		return
	}
	if !dst.IsValid() {
		for dst := range nb.losses {
			record := n.lossRecord(nb, dst)
			record.lost, record.used = 0, n.now
		}
	}
}

// lossRecord returns nil if nothing has been lost. It forgets what an idle link had shown.
func (n *Node) lossRecord(nb *neighbour, dst netip.Addr) *lossRecord {
	record := nb.losses[dst]
	if record != nil && n.now > record.used+n.cfg.BreakMemory {
		*record = lossRecord{used: record.used}
	}
	return record
}

// forgives counts a loss, and reports whether it is within the threshold.
func (n *Node) forgives(nb *neighbour, dst netip.Addr) bool {
	if n.cfg.BreakThreshold == 0 && !n.cfg.AdaptiveBreak || len(nb.routes) == 0 {
		return false // a frame that was queued behind a break must not raise the threshold again
	}
	record := n.lossRecord(nb, dst)
	if record == nil {
		if nb.losses == nil {
			nb.losses = map[netip.Addr]*lossRecord{}
		}
		maps.DeleteFunc(nb.losses, func(_ netip.Addr, r *lossRecord) bool { return n.now > r.used+n.cfg.BreakMemory })
		if len(nb.losses) >= mostLossRecords {
			return false
		}
		record = new(lossRecord)
		nb.losses[dst] = record
	}
	record.used = n.now
	if record.lost++; record.lost <= n.threshold(record) {
		return true
	}
	n.stats.BreakThresholds += uint64(n.threshold(record))
	if record.lost = 0; n.cfg.AdaptiveBreak {
		record.raised++
	}
	return false
}

// mostLossRecords bounds the destinations for which one neighbour's losses are counted.
const mostLossRecords = 256

func (n *Node) threshold(r *lossRecord) int { return min(n.cfg.BreakThreshold+r.raised, mostLosses) }

// Urgency returns how near a link is to being given up, from 0 to 1, if DWS is on. The
// contention window of the next frame for dst should grow by 2 less that at each attempt
// (Wang et al., eq. 1). The zero Addr asks for the most urgent destination.
func (n *Node) Urgency(to Hop, dst netip.Addr) (urgency float64) {
	if !n.cfg.DWS {
		return 0
	}
	nb := n.neighbours.entries[to]
	if nb == nil {
		return 0
	}
	for d, record := range nb.losses {
		if (d == dst || !dst.IsValid()) && record.lost > 0 && n.now <= record.used+n.cfg.BreakMemory {
			urgency = max(urgency, float64(record.lost)/float64(n.threshold(record)))
		}
	}
	return urgency
}

// BreakThreshold returns how many frames in a row for dst may now be lost on a link without breaking it.
func (n *Node) BreakThreshold(to Hop, dst netip.Addr) int {
	if nb := n.neighbours.entries[to]; nb != nil {
		if record := nb.losses[dst]; record != nil && n.now <= record.used+n.cfg.BreakMemory {
			return n.threshold(record)
		}
	}
	return n.cfg.BreakThreshold
}
