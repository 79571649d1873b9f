package lab

import (
	"mcrd/internal/research/lab/sandbox"
	"mcrd/internal/research/medium/dcf"
)

// A Backend makes the radios of one run. Its caller closes it afterwards, if it needs that.
type Backend interface {
	// Attach gives a node an interface that has the MAC address dcf.Address(node) and is up. The
	// lab adds the IP address. The radio calls send with each packet that the node transmits, from
	// any goroutine but never from within a method of a Radio. The medium stands still at time 0,
	// with what was sent in its queues, until every node is ready.
	Attach(node int, box *sandbox.Box, send func(*Packet)) (Radio, error)
}

// A Radio joins one node's kernel to the medium. The medium waits while Receive, Hear or Done
// runs, so they must not block. Calls of those three never overlap, even on different radios.
type Radio interface {
	// Interfaces names the data interface, and the monitor as mcrd run --monitor takes it.
	Interfaces() (data, monitor string)
	// Receive gets each packet for this node once, and broadcasts.
	Receive(from int, p *Packet)
	// Hear gets what a driver would give a monitor: the frames of others, and a report on each packet that the node
	// has sent. It must not keep c. p is nil unless that is a data frame. A frame comes here before it goes to Receive.
	Hear(c *dcf.Capture, p *Packet)
	// Done gets back each packet that the radio sent, once. Attempts is 0 if it was discarded.
	Done(p *Packet, r dcf.Result)
	// Close is called when no other call can follow.
	Close() error
}

// A Packet is what one data frame carries. Only the medium may change it once it is sent.
type Packet struct {
	// To is a node, or dcf.Broadcast for any group address.
	To int
	// EtherType says what Payload is. It is 0 in a frame of the link layer's own.
	EtherType uint16
	// Payload starts at the network header. Its length decides the time on the air.
	Payload []byte
	// Frame and Cookie are the backend's: the packet as the kernel gave it, and a name for it.
	Frame  []byte
	Cookie uint64

	header header
	trace  *trace // if the packet belongs to a flow
}

// NodeOf returns the value of [Packet.To] for a MAC address. For an address that no node has,
// that is a number which the medium refuses.
func NodeOf(mac [6]byte) int {
	const nobody = dcf.Broadcast - 1
	if mac[0]&1 != 0 {
		return dcf.Broadcast
	}
	if node := dcf.StationOf(mac); node >= 0 && dcf.Address(node) == mac {
		return node
	}
	return nobody
}
