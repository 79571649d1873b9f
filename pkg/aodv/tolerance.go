package aodv

import "time"

const (
	// lightLoad is the load below which no run of collisions explains a lost frame.
	lightLoad = 0.05
	// fadingMargin is the decibels to spare below which a neighbour that goes silent has probably left.
	fadingMargin = 1.0
	// rerouteQueue is the longest queue behind which a packet is still worth another try.
	rerouteQueue = 3
	// signalAge is how old the signal noted for a neighbour may get while frames reach it.
	signalAge = 100 * time.Millisecond
)

// A success is what a node knew of a link when it last worked.
type success struct {
	margin float64
	noted  Time
	lost   int // frames given up since
}

func (n *Node) noteSuccess(nb *neighbour) {
	s := &nb.success
	if s.lost = 0; n.cfg.Tolerance > 0 && n.now >= s.noted+signalAge {
		s.margin, s.noted = n.costs.channel.signalMargin(nb, n.host.Link(nb.Hop)), n.now
	}
}

// blamesCongestion counts a lost frame, and reports whether collisions explain it better than a break.
// On a calm channel, or a link that was fading, the first loss is a break as it is in AODV.
func (n *Node) blamesCongestion(nb *neighbour) bool {
	s := &nb.success
	if s.lost++; s.lost > n.cfg.Tolerance || len(nb.routes) == 0 {
		return false
	}
	fading := s.margin != 0 && s.margin < fadingMargin
	return !fading && n.host.Radio(nb.Interface).Busy > lightLoad
}

// blamesLink reports whether the frames just lost are no more than a lossy link loses in a row.
func (n *Node) blamesLink(nb *neighbour) bool {
	return nb.success.lost <= likelyRun(nb.delivery.frameLoss()) && !n.costs.channel.crowded(nb)
}

// Reroutes reports whether the host should route a packet again that an interface gave up, or
// had queued for a lost neighbour. Behind a long queue it would only take another's place.
func (n *Node) Reroutes(iface int) bool {
	return n.cfg.Reroute && !n.host.Radio(iface).backedUp()
}
