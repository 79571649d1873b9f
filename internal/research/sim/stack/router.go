package stack

import (
	"math/rand/v2"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/pkg/aodv"
)

// A Router is a routing protocol on one node. It must pass each data packet that it is
// given to its host's Transmit or Drop, sooner or later and exactly once, and must not
// touch it afterwards.
type Router interface {
	// Route takes a data packet that this node has made, or has received for another.
	Route(p *Packet)
	// Arrived shows a data packet that has reached this node, its destination.
	Arrived(p *Packet)
	// Receive shows a control packet, which other receivers may share.
	Receive(from int, p *Packet)
	// Acked reports that a neighbour has acknowledged a packet.
	Acked(to int, p *Packet)
	// Failed gives back a packet that a neighbour never acknowledged.
	Failed(to int, p *Packet)
	// NextHop returns where the node would now send its own packet for a destination.
	NextHop(dst int) (int, bool)
	// Stop drops the packets that the router holds and stops its timers. It is not used again.
	Stop()
}

// An Overhearer is a Router that listens to unicasts between other nodes.
type Overhearer interface {
	// Overhear shows a packet, which stays its sender's.
	Overhear(from, to int, p *Packet)
}

// A SourceRouter is a Router whose packets follow their source's route, whatever the relays
// would do with their own. It has a loop only if such a route repeats a node.
type SourceRouter interface {
	// SourceRoute returns the nodes that the node's own packet would now visit, or nil.
	SourceRoute(dst int) []int
}

// A RoutedHeader is a Header that may list the nodes that its packet is to visit.
type RoutedHeader interface{ SourceRoute() []int }

// A Prioritiser is a Router that slows the growth of the contention window for some packets.
type Prioritiser interface {
	// Urgency is from 0, at which the window doubles, to 1, at which it does not grow.
	Urgency(to int, p *Packet) float64
}

// A Host is the node that a Router runs on. No method calls the Router, except its NextHop.
type Host interface {
	ID() int
	Clock() *event.Queue
	Rand() *rand.Rand
	// Radio reports the state of the node's channel.
	Radio() aodv.Radio
	// Link reports the state of the link to a neighbour.
	Link(neighbour int) aodv.Link
	// Utilisation is Hu and Johnson's measure: the load, or if it is more, the share of the load
	// window in which the node had a packet to send.
	Utilisation() float64
	// NewPath reports that this node's own packets for a destination now take another path.
	NewPath(dst int)
	// Transmit queues a packet for a neighbour, or a control packet for [Broadcast].
	Transmit(to int, p *Packet)
	// Recall takes back the packets that are queued for a neighbour, unless a real driver has them.
	Recall(to int) []*Packet
	// Drop discards a packet.
	Drop(p *Packet, why outcome.Cause)
	// RouteChanged reports that NextHop has a new answer for a destination.
	RouteChanged(dst int)
	// LinkBroke counts the loss of a next hop that was carrying traffic.
	LinkBroke()
}
