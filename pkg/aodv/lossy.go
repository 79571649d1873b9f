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
			n.neighbours.markLossy(nb)
		}
	}
	r.lastLost = lost
}

// noteProbe finds such a link where the radio reports nothing. It breaks the link when it first
// does, so that the routes through it are sought again with that known.
func (p *prober) noteProbe(nb *neighbour, lost bool) {
	r := &nb.rate
	if r.probes -= r.probes / probeMemory; !lost || !p.cfg.ETX {
		return
	}
	if r.probes += 1.0 / probeMemory; nb.surplusLoss() > lossyProbes {
		known := nb.lossy(p.now)
		if p.neighbours.markLossy(nb); !known {
			p.broken(nb)
		}
	}
}

// surplusLoss is the share of probes lost beyond what the link's delivery explains.
func (nb *neighbour) surplusLoss() float64 { return nb.rate.probes - 2*nb.delivery.exchangeLoss() }

func (t *neighbourTable) markLossy(nb *neighbour) {
	nb.rate.until = t.now + t.cfg.BreakMemory
	t.lossy = slices.DeleteFunc(t.lossy, func(other *neighbour) bool { return other == nb })
	t.lossy = append(t.lossy[max(len(t.lossy)+1-mostLossy, 0):], nb)
}

// faulty reports whether a link is to be taken only if there is no other way.
func (t *neighbourTable) faulty(nb *neighbour) bool {
	return nb.lossy(t.now) || t.cfg.ETX && nb.blacklisted(t.now)
}

// nameLossy has a request tell its receivers which of them this node can hardly reach.
// They add the link's cost, and could not know.
func (t *neighbourTable) nameLossy(m *message) {
	m.lossy = m.lossy[:0]
	for _, nb := range t.lossy {
		if nb.lossy(t.now) && t.metrics.relaxes(m.metric) {
			m.lossy = append(m.lossy, nb.Addr)
		}
	}
}

func (nb *neighbour) lossy(now Time) bool { return now < nb.rate.until }
