package stack

import (
	"time"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/tcp"
)

const (
	// Broadcast stands for every neighbour.
	Broadcast = -1
	// UDPOverhead is the bytes of IPv4 and UDP header.
	UDPOverhead = 28
)

// A Packet is one node's copy of an IP packet. Each receiver of a data packet gets a copy of
// its own, since a sender whose acknowledgement was lost still holds the one that it sent.
type Packet struct {
	Src, Dst int
	// Size is in bytes with the IP header, and without the routing Header.
	Size int
	TTL  uint8
	// Header is what a protocol adds to a packet. Copies share it, so replace it to change it.
	Header Header
	// Message is the payload of a control packet that has a wire format.
	Message []byte

	// Data is nil in a control packet.
	Data *Data
	// Segment is set in the packets of a TCP flow. It holds the ECN field of any flow.
	Segment tcp.Segment
	// At is the node that has this copy, and From the copy at the node before it.
	At   int
	From *Packet
	// Rerouted says that this node has routed the copy again, which it does once.
	Rerouted bool
	// Request is set in the answer to a ping. It is the copy of the ping that arrived.
	Request *Packet
}

// A Header is a protocol's own part of a packet.
type Header interface {
	// Size is what the header would take on the air, in bytes.
	Size() int
}

// WireSize is the size of the whole packet in bytes.
func (p *Packet) WireSize() int {
	if p.Header == nil {
		return p.Size
	}
	return p.Size + p.Header.Size()
}

// Data is what all copies of a data packet share. Routers leave it alone.
type Data struct {
	Flow   int
	SentAt time.Duration
	// Settled says that the packet has been counted, or is of a kind that is not.
	Settled bool
	// Cause is why a copy was last dropped.
	Cause outcome.Cause

	copies []*Packet
	held   int // how many of them some node still holds
}
