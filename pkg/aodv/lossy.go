package aodv

import "slices"

const (
	// From a surplus loss of notableProbes of its probes a link's delivery is measured afresh,
	// and from lossyProbes it counts as lossy.
	notableProbes, lossyProbes = 0.1, 0.55
	// lossyAttempts is what a lossy link counts for: more than any detour that a search reaches.
	lossyAttempts = 16
	// mostLossy bounds the lossy links that a node knows of, and so names in a request.
	mostLossy = 8
)

// A lossy link passes broadcasts and loses most unicasts. Each break of such
// a link is followed by a search, which would find it as good as ever.
func (nb *neighbour) lossy(now Time) bool { return now < nb.lossyUntil }

// noteProbe finds a lossy link where the radio reports nothing. It breaks the link when it first
// does, so that the routes through it are sought again with that known.
func (p *prober) noteProbe(nb *neighbour, lost bool) {
	lost = lost && p.cfg.ETX
	if nb.losses.probe(lost); lost && nb.surplusLoss() > lossyProbes {
		known := nb.lossy(p.now)
		if p.neighbours.markLossy(nb); !known {
			p.broken(nb)
		}
	}
}

// surplusLoss is the share of probes lost beyond what the link's delivery explains.
func (nb *neighbour) surplusLoss() float64 { return nb.losses.probes - 2*nb.delivery.exchangeLoss() }

func (t *neighbourTable) markLossy(nb *neighbour) {
	nb.lossyUntil = t.now + t.cfg.BreakMemory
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
