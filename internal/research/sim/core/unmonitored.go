package core

import (
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// Unmonitored is the [Router] of a node that has no monitor interface, and so hears nothing from its radio.
type Unmonitored struct{ *Router }

// StartUnmonitored is [Start] for such a node.
func StartUnmonitored(cfg aodv.Config, host stack.Host, before Unmonitored) (Unmonitored, error) {
	r, err := Start(cfg, unmonitoredHost{host}, before.Router)
	return Unmonitored{r}, err
}

// Acked tells the protocol nothing.
func (Unmonitored) Acked(int, *stack.Packet) {}

// Failed drops the packet, and tells the protocol nothing.
func (u Unmonitored) Failed(_ int, p *stack.Packet) { u.host.Drop(p, outcome.RetryLimit) }

type unmonitoredHost struct{ stack.Host }

func (unmonitoredHost) Link(int) aodv.Link { return aodv.Link{} }

// Radio gives the queue alone, which the kernel knows.
func (h unmonitoredHost) Radio() aodv.Radio {
	radio := h.Host.Radio()
	return aodv.Radio{Queue: radio.Queue, QueueLimit: radio.QueueLimit}
}
