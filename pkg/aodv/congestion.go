package aodv

import "time"

// Collisions look like a link's loss, but call for the opposite: to send more only makes them worse.
const (
	// congestedLoad is the load from which collisions outweigh what a fair link loses.
	congestedLoad = 0.25
	// collisionsPerLoad is the share of broadcasts that collide for each share of the channel that is taken.
	collisionsPerLoad = 1.5
	mostCollisions    = 0.9
	// A link that loses under soundLink of its exchanges misses a probe only to congestion.
	// That counts as a load of missedProbeLoad for missedProbeMemory.
	soundLink         = 0.001
	missedProbeLoad   = 1.0 / 3
	missedProbeMemory = 3 * time.Second
)

// noteLateAck finds congestion where there is no monitor to measure it.
func (n *Node) noteLateAck(from *neighbour) {
	if from.unanswered > 1 && from.delivery.exchangeLoss() < soundLink {
		n.missedProbeUntil = n.now + missedProbeMemory
	}
}

func (n *Node) apparentLoad(radio Radio) float64 {
	if n.now < n.missedProbeUntil {
		return max(fraction(radio.Busy), missedProbeLoad)
	}
	return fraction(radio.Busy)
}

// collisions is the share of a neighbour's broadcasts that would now be lost on a perfect link.
func (n *Node) collisions(from *neighbour) float64 {
	return min(collisionsPerLoad*n.apparentLoad(n.host.Radio(from.Interface)), mostCollisions)
}

func (r Radio) backedUp() bool { return r.Queue > rerouteQueue }

// crowded reports whether frames to a neighbour meet congestion, in the air or in the queue.
func (n *Node) crowded(to *neighbour) bool {
	radio := n.host.Radio(to.Interface)
	return n.apparentLoad(radio) > congestedLoad || radio.backedUp()
}
