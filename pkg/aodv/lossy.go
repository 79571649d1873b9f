package aodv

import "slices"

const (
	// lossMemory is about how many frames the share of losses looks back over.
	lossMemory = 16
	// probeMemory is the same for probes. From a surplus loss of notableProbes of them the link's
	// delivery is measured afresh, and from lossyProbes it counts as lossy.
	probeMemory                = 32
	notableProbes, lossyProbes = 0.1, 0.55
	// lossyAttempts is what a lossy link counts for: more than any detour that a search reaches.
	lossyAttempts = 16
	// mostLossy bounds the lossy links that a node knows of, and so names in a request.
	mostLossy = 8
)

// A lossRate finds a link that passes broadcasts and loses most unicasts. Each break of such
// a link is followed by a search, and that finds it as good as ever.
//
// It counts only the frames that follow a lost one, since a host need not report every success.
type lossRate struct {
	share    float64
	lastLost bool
	probes   float64 // the share of them that went unanswered
	until    Time    // the link counts as lossy
}

// noteOutcome passes over the frames that were queued behind a break.
func (n *Node) noteOutcome(nb *neighbour, lost bool) {
	r := &nb.rate
	if len(nb.routes) == 0 {
		return
	}
	if r.lastLost {
		r.share -= r.share / lossMemory
	}
	if r.lastLost && lost {
		if r.share += 1.0 / lossMemory; r.share > 0.5 {
			n.markLossy(nb)
		}
	}
	r.lastLost = lost
}

// noteProbe finds such a link where the radio reports nothing. It breaks the link when it first
// does, so that the routes through it are sought again with that known.
func (n *Node) noteProbe(nb *neighbour, lost bool) {
	r := &nb.rate
	if r.probes -= r.probes / probeMemory; !lost || !n.cfg.ETX {
		return
	}
	if r.probes += 1.0 / probeMemory; nb.surplusLoss() > lossyProbes {
		known := n.isLossy(nb)
		if n.markLossy(nb); !known {
			n.breakLink(nb)
		}
	}
}

// surplusLoss is the share of probes lost beyond what the link's delivery explains.
func (nb *neighbour) surplusLoss() float64 { return nb.rate.probes - 2*nb.delivery.exchangeLoss() }

func (n *Node) markLossy(nb *neighbour) {
	nb.rate.until = n.now + n.cfg.BreakMemory
	n.lossy = slices.DeleteFunc(n.lossy, func(other *neighbour) bool { return other == nb })
	n.lossy = append(n.lossy[max(len(n.lossy)+1-mostLossy, 0):], nb)
}

func (n *Node) isLossy(nb *neighbour) bool { return n.now < nb.rate.until }

// faulty reports whether a link is to be taken only if there is no other way.
func (n *Node) faulty(nb *neighbour) bool { return n.isLossy(nb) || n.cfg.ETX && n.deaf(nb) }

// nameLossy has a request tell its receivers which of them this node can hardly reach.
// They add the link's cost, and could not know.
func (n *Node) nameLossy(m *message) {
	m.lossy = m.lossy[:0]
	for _, nb := range n.lossy {
		if n.isLossy(nb) && n.metrics.relaxes(m.metric) {
			m.lossy = append(m.lossy, nb.Addr)
		}
	}
}
