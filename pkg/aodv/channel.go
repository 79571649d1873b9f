package aodv

import (
	"cmp"
	"time"

	"mcrd/internal/phy"
)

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
	// Behind a queue of more than shortQueue packets and shortDelay, a packet is not worth another try.
	shortQueue, shortDelay = 3, 5 * time.Millisecond
	// assumedDrain stands for a host's unknown one, in packets a second. It is that of a few hops at 2 Mb/s.
	assumedDrain = 54
)

// A channel is a node's judgement of the air around it.
type channel struct {
	*env
	missedProbeUntil Time
	weakest          int  // the signal in dBm that any link's rate has needed; 0 until one is known
	unsteadyUntil    Time // signals count as changing until then
}

// noteLateAck finds congestion where there is no monitor to measure it.
func (ch *channel) noteLateAck(from *neighbour) {
	if from.unanswered > 1 && from.delivery.exchangeLoss() < soundLink {
		ch.missedProbeUntil = ch.now + missedProbeMemory
	}
}

func (ch *channel) apparentLoad(radio Radio) float64 {
	if ch.now < ch.missedProbeUntil {
		return max(fraction(radio.Busy), missedProbeLoad)
	}
	return fraction(radio.Busy)
}

// collisions is the share of a neighbour's broadcasts that would now be lost on a perfect link.
func (ch *channel) collisions(from *neighbour) float64 {
	return min(collisionsPerLoad*ch.apparentLoad(ch.host.Radio(from.Interface)), mostCollisions)
}

func (r Radio) drain() float64 { return cmp.Or(positive(r.Drain), assumedDrain) }

// delay is how long a packet now waits in the queue, in seconds.
func (r Radio) delay() float64 { return float64(r.Queue) / r.drain() }

func (r Radio) backedUp() bool { return r.Queue > shortQueue && r.delay() > shortDelay.Seconds() }

// crowded reports whether frames to a neighbour meet congestion, in the air or in the queue.
func (ch *channel) crowded(to *neighbour) bool {
	radio := ch.host.Radio(to.Interface)
	return ch.apparentLoad(radio) > congestedLoad || radio.backedUp()
}

// ownEcho is how many times its own frames a node hears of the flows that it carries: it
// also hears their hops before and after its own two.
const ownEcho = 2.5

// foreignLoad is the load that would remain if the node's flows went elsewhere. Judged by the
// whole load, a flow would flee from its own frames.
func foreignLoad(r Radio) float64 { return fraction(fraction(r.Busy) - ownEcho*fraction(r.Own)) }

// unsteadyMemory is how long a change of signal is taken to show that links come and go.
const unsteadyMemory = time.Minute

// signalMargin is the decibels that a link has to spare, or 0 if that is unknown or does not
// matter: where no signal ever changes, a weak link is as good as any. A fast link can
// still fall back, so the margin is over what the slowest rate in use here needs.
func (ch *channel) signalMargin(nb *neighbour, l Link) float64 {
	rate := positive(l.Rate)
	if l.Signal == 0 || rate == 0 {
		return 0
	}
	if nb.signal != 0 && nb.signal != l.Signal {
		ch.unsteadyUntil = ch.now + unsteadyMemory
	}
	nb.signal = l.Signal
	if needs := cmp.Or(l.Sensitivity, phy.Sensitivity(rate)); ch.weakest == 0 || needs < ch.weakest {
		ch.weakest = needs
	}
	if ch.now >= ch.unsteadyUntil {
		return 0
	}
	const rounding = 0.25 // keeps a known margin from being 0
	return float64(l.Signal-ch.weakest) + rounding
}
