package tcp

// HeaderSize is the bytes of IPv4 and TCP header in each segment, and so the size of an acknowledgement.
const HeaderSize = 40

// A Segment is data on its way to a [Receiver] or an acknowledgement on its way to a [Sender].
type Segment struct {
	// Seq numbers data from 0. In an acknowledgement it is the next number expected.
	Seq int64
	// Ack marks an acknowledgement, which carries no data.
	Ack bool
	// Retransmit marks data that has been sent before.
	Retransmit bool

	// ECT says that a relay may set CE to report congestion.
	ECT, CE bool
	// ECE echoes a CE to the sender, until CWR tells the receiver that the window was cut.
	ECE, CWR bool
}
