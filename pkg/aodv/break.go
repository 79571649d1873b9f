package aodv

import (
	"cmp"
	"net/netip"
)

// A breakDetector decides when lost frames mean that a neighbour is gone. Each link has its own.
// The link's [lossTracker] has already counted the frame.
type breakDetector interface {
	acked()
	// lost is given the frame's destination, or the zero Addr.
	lost(dst netip.Addr) (broken bool)
}

// A link is what a break detector looks at.
type link struct {
	*channel
	*neighbour
}

// breakDetectors returns those that [Config.BreakDetector] can name.
func breakDetectors() map[string]func(link) breakDetector {
	return map[string]func(link) breakDetector{
		"auto":      newUnanimous,
		"etx":       newExpectedLoss,
		"threshold": newThreshold,
		"tolerance": newTolerance,
	}
}

func (c *Config) breakDetector() string { return cmp.Or(c.BreakDetector, "auto") }

// unanimous takes a loss for a break when all its detectors do. With none that is the first loss, as in RFC 3561 §6.10.
type unanimous []breakDetector

func newUnanimous(l link) breakDetector {
	var all unanimous
	if l.cfg.Tolerance > 0 {
		all = append(all, newTolerance(l))
	}
	if l.cfg.ETX {
		all = append(all, newExpectedLoss(l))
	}
	if l.cfg.BreakThreshold > 0 || l.cfg.AdaptiveBreak {
		all = append(all, newThreshold(l))
	}
	return all
}

func (all unanimous) acked() {
	for _, d := range all {
		d.acked()
	}
}

func (all unanimous) lost(dst netip.Addr) bool {
	for _, d := range all {
		if !d.lost(dst) {
			return false
		}
	}
	return true
}

// Transmitted reports the link layer's verdict on a unicast frame to a neighbour, and returns
// whether that broke the link. dst is the packet's destination, or the zero Addr if unknown.
func (n *Node) Transmitted(now Time, to Hop, dst netip.Addr, acked bool) (broken bool) {
	n.tick(now)
	nb := n.neighbours.nextHop(to)
	if nb == nil {
		return false
	}
	nb.hasStatus = nb.hasStatus || acked
	routed := len(nb.routes) > 0
	if nb.losses.frame(dst, !acked, routed, n.now, n.cfg.BreakMemory) {
		n.neighbours.markLossy(nb)
	}
	switch {
	case acked:
		n.prober.confirm(nb)
		nb.breaks.acked()
		return false
	case !nb.breaks.lost(dst):
		n.stats.LossesForgiven++
		n.prober.doubt(nb)
		return false
	case routed:
		nb.losses.broke(dst)
	}
	nb.absent = true
	n.breakLink(nb)
	return true
}

// Reroutes reports whether the host should route a packet again that an interface gave up, or
// had queued for a lost neighbour. Behind a long queue it would only take another's place.
func (n *Node) Reroutes(iface int) bool {
	return n.cfg.Reroute && !n.host.Radio(iface).backedUp()
}
