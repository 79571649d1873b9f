package aodv

import "net/netip"

// mostLosses bounds a break threshold, so that a link that has gone is given up in the end.
const mostLosses = 64

// threshold is the break detector that allows each destination some losses in a row. Under
// [Config.AdaptiveBreak] it is ABT (Wang et al., algorithm 1), and allows one more after each break.
type threshold struct{ link }

func newThreshold(l link) breakDetector { return threshold{l} }

func (threshold) acked() {}

func (d threshold) lost(dst netip.Addr) bool {
	run := d.losses.runTo(dst, d.now)
	if run == nil || len(d.routes) == 0 {
		return true
	}
	allowed := d.cfg.allowedLosses(run)
	if run.lost <= allowed {
		return false
	}
	d.stats.BreakThresholds += uint64(allowed)
	return true
}

// allowedLosses is the paper's β.
func (c *Config) allowedLosses(run *lossRun) int {
	if run == nil || !c.AdaptiveBreak {
		return c.BreakThreshold
	}
	return min(c.BreakThreshold+run.breaks, mostLosses)
}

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
	for d, run := range nb.losses.runs {
		if allowed := n.cfg.allowedLosses(run); (d == dst || !dst.IsValid()) && allowed > 0 && n.now <= run.expires {
			urgency = max(urgency, float64(run.lost)/float64(allowed))
		}
	}
	return min(urgency, 1)
}

// BreakThreshold returns how many frames in a row for dst may now be lost on a link without breaking it.
func (n *Node) BreakThreshold(to Hop, dst netip.Addr) int {
	if nb := n.neighbours.entries[to]; nb != nil {
		return n.cfg.allowedLosses(nb.losses.runTo(dst, n.now))
	}
	return n.cfg.BreakThreshold
}
