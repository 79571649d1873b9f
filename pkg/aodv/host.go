package aodv

import (
	"net/netip"
	"time"
)

// Port is AODV's UDP port.
const Port = 654

// Time is a monotonic instant: the time since any fixed moment that is not in the future.
type Time = time.Duration

// A Hop is a neighbour and the interface on which it is heard.
type Hop struct {
	Addr netip.Addr
	// Interface is the host's own number for the interface. A Node only compares it.
	Interface int
}

// A Datagram is one control message on one link.
type Datagram struct {
	// Peer is the sender of a received datagram and the receiver of one to be sent.
	// The zero Hop asks for a broadcast on every interface. A unicast must go straight
	// to the neighbour, whatever route the host has for its address.
	Peer    Hop
	TTL     uint8 // of the IP header
	Payload []byte
}

// Radio is what a node knows of the channel at one interface. The zero value knows nothing.
type Radio struct {
	// Busy is the fraction of recent time in which the channel was taken.
	// Leave it 0 when unknown: an unknown load does not count against a path.
	Busy float64
	// Own is the part of Busy that frames to or from this node took.
	Own float64
	// Queue counts the packets that wait for the air, of at most QueueLimit.
	Queue, QueueLimit int
	// FrameTime is the mean time that a frame takes on the channel.
	FrameTime time.Duration
	// Drain is how many packets leave the queue in a second, by which its length becomes a delay.
	Drain float64
	// Aggregates says that the radio sends packets in A-MPDUs, and CoDel that its queue sets ECN marks by itself.
	Aggregates, CoDel bool
}

// Link is what a node knows of the link to one neighbour. The zero value knows nothing.
type Link struct {
	// Rate is that at which data is sent, in Mb/s.
	Rate float64
	// Signal is the strength of the neighbour's frames, in dBm.
	Signal int
	// Attempts is how often recent frames had to be sent, on average.
	Attempts float64
	// Throughput is what the link would carry if it were kept busy, in Mb/s, with its Attempts allowed for.
	// It is for a link that spends no exchange on each packet: one that aggregates them, or a cable.
	Throughput float64
	// Sensitivity is the weakest signal at which the link works, in dBm. Without it, the Rate tells.
	Sensitivity int
}

// A Host is the world around a Node. Its methods are called from within the Node's own,
// and may call back only [Node.Lookup], [Node.Routes] and [Node.Neighbours].
type Host interface {
	// Send transmits a message from the node's first address. The payload is the host's to keep.
	Send(Datagram)
	// SetRoute adds or replaces a route. It must be in force before the next Send or Release.
	SetRoute(destination netip.Prefix, via Hop)
	// DeleteRoute withdraws a route that SetRoute added.
	DeleteRoute(destination netip.Prefix)
	// Radio reports the present state of the channel at an interface.
	Radio(iface int) Radio
	// Link reports the present state of the link to a neighbour.
	Link(Hop) Link
}

// A SiteHost is a Host with a real kernel, which can also route by source. With one, a Node keeps each source on its own
// gateway, and lets the longest announced prefix win. SetRoute's default route then serves only the packets that
// enter the mesh at this node.
type SiteHost interface {
	Host
	// SetTransit adds or replaces the default route for the packets that neighbours pass on from a range of sources.
	// The longest range wins, and any but the whole comes before the host's own way out. The zero Hop traps them.
	SetTransit(sources netip.Prefix, via Hop)
	// DeleteTransit withdraws a route that SetTransit added.
	DeleteTransit(sources netip.Prefix)
	// SetTraps replaces the prefixes, beside [Networks.Ranges], whose packets come to [Node.Route] unless they have as long a route.
	SetTraps([]netip.Prefix)
	// Sessions reports whether a change of gateway would break a connection. The default route has been idle for the time given.
	Sessions(idle time.Duration) bool
	// Knock sends a silent neighbour a datagram that its kernel will refuse, which the host reports to [Node.Refused].
	Knock(Hop)
}

// A Packet is a data packet that has no route. The Node that is handed one calls
// exactly one of Release and Discard on it, under the same rule as a Host's methods.
type Packet interface {
	// Source and Destination return the addresses in the IP header.
	Source() netip.Addr
	Destination() netip.Addr
	// Release sends the packet on. Its route is in.
	Release(via Hop)
	// Discard drops the packet.
	Discard(Loss)
}

// A Loss is the reason for discarding a packet.
type Loss uint8

const (
	// Unreachable means that a search for the destination found nothing. The sender should be told.
	Unreachable Loss = iota + 1
	// NoRoute means that a relay has no route and has told its neighbours so.
	NoRoute
	// Overflow means that too many packets or searches were waiting.
	Overflow
)
