package aodv

import (
	"time"

	"mcrd/internal/metric"
)

// ownEcho is how many times its own frames a node hears of the flows that it carries: it
// also hears their hops before and after its own two.
const ownEcho = 2.5

// foreignLoad is the load that would remain if the node's flows went elsewhere. Judged by the
// whole load, a flow would flee from its own frames.
func foreignLoad(r Radio) float64 { return fraction(fraction(r.Busy) - ownEcho*fraction(r.Own)) }

// signals is what a node has seen of its neighbours' signals, in dBm.
type signals struct {
	weakest       int // that any link's rate has needed; 0 until one is known
	unsteadyUntil Time
}

// unsteadyMemory is how long a change of signal is taken to show that links come and go.
const unsteadyMemory = time.Minute

// signalMargin is the decibels that a link has to spare, or 0 if that is unknown or does not
// matter: where no signal ever changes, a weak link is as good as any. A fast link can
// still fall back, so the margin is over what the slowest rate in use here needs.
func (n *Node) signalMargin(nb *neighbour, l Link) float64 {
	rate := positive(l.Rate)
	if l.Signal == 0 || rate == 0 {
		return 0
	}
	if nb.signal != 0 && nb.signal != l.Signal {
		n.signals.unsteadyUntil = n.now + unsteadyMemory
	}
	nb.signal = l.Signal
	if needs := metric.Sensitivity(rate); n.signals.weakest == 0 || needs < n.signals.weakest {
		n.signals.weakest = needs
	}
	if n.now >= n.signals.unsteadyUntil {
		return 0
	}
	const rounding = 0.25 // keeps a known margin from being 0
	return float64(l.Signal-n.signals.weakest) + rounding
}
