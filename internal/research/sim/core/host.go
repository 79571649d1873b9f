package core

import (
	"net/netip"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// kernel is a simulated node as an [aodv.Host].
type kernel struct{ host stack.Host }

func (k kernel) Send(d aodv.Datagram) {
	to := stack.Broadcast
	if d.Peer.Addr.IsValid() {
		to = stack.NodeOf(d.Peer.Addr)
	}
	k.host.Transmit(to, &stack.Packet{
		Src: k.host.ID(), Dst: to, Size: stack.UDPOverhead + len(d.Payload), TTL: d.TTL, Message: d.Payload,
	})
}

func (k kernel) SetRoute(dst netip.Prefix, _ aodv.Hop) {
	k.host.RouteChanged(stack.NodeOf(dst.Addr()))
	k.host.NewPath(stack.NodeOf(dst.Addr()))
}

func (k kernel) DeleteRoute(dst netip.Prefix) { k.host.RouteChanged(stack.NodeOf(dst.Addr())) }

func (k kernel) Radio(int) aodv.Radio { return k.host.Radio() }

func (k kernel) Link(to aodv.Hop) aodv.Link { return k.host.Link(stack.NodeOf(to.Addr)) }

// held is a packet without a route, as an [aodv.Packet].
type held struct {
	*stack.Packet
	host stack.Host
}

func (h held) Source() netip.Addr      { return stack.Addr(h.Src) }
func (h held) Destination() netip.Addr { return stack.Addr(h.Dst) }
func (h held) Release(via aodv.Hop)    { h.host.Transmit(stack.NodeOf(via.Addr), h.Packet) }

func (h held) Discard(why aodv.Loss) {
	switch why {
	case aodv.Unreachable:
		h.host.Drop(h.Packet, outcome.Unreachable)
	case aodv.NoRoute:
		h.host.Drop(h.Packet, outcome.NoRoute)
	case aodv.Overflow:
		h.host.Drop(h.Packet, outcome.HoldOverflow)
	}
}
