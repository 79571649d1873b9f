package dcf

import (
	"time"

	"mcrd/pkg/nav"
)

// A Frame is one transmission.
type Frame struct {
	Kind     nav.Kind // RTS, CTS, Data or ACK
	From, To int
	Rate     Rate
	// Start and Airtime include the preamble.
	Start, Airtime time.Duration
	// Duration is the time that the frame reserves after its end.
	Duration time.Duration
	// Retries counts the earlier transmissions of the same frame.
	Retries int
	// Size is that of a data frame's IP packet, and Sequence is its number.
	Size     int
	Sequence uint16
}

// End is when the frame leaves the air.
func (f *Frame) End() time.Duration { return f.Start + f.Airtime }

// Length is the frame's size on the air in bytes, with its FCS.
func (f *Frame) Length() int {
	switch f.Kind {
	case nav.Data:
		return f.Size + dataOverhead
	case nav.RTS:
		return rtsLen
	default:
		return replyLen
	}
}

// Solicits reports whether the frame asks for a reply.
func (f *Frame) Solicits() bool {
	return f.Kind == nav.RTS || f.Kind == nav.Data && f.To != Broadcast
}

// A Capture is a frame as a monitor on one station sees it.
type Capture struct {
	Frame
	Standard Standard
	// At is when the monitor gets the frame. That is its end, except that a station's last
	// permitted attempt is reported when its outcome is known.
	At time.Duration
	// Sent marks the station's own frames, and Failed those after which it gave a packet up.
	Sent, Failed bool
	// Damaged and Signal, in dBm, are for the frames of others.
	Damaged bool
	Signal  int
	// NoSignal says that the medium has a map, and so no signal strengths. Signal is then 0.
	NoSignal bool
}

// TSFT is the radio's clock in microseconds at the end of the preamble.
func (c *Capture) TSFT() uint64 { return c.Standard.tsft(c.Start) }

func (s Standard) tsft(start time.Duration) uint64 {
	return uint64((start + s.preamble()) / time.Microsecond)
}

// Address is a station's MAC address, or that of Broadcast. Station 0 is 02:00:00:00:00:01.
func Address(id int) nav.MAC {
	if id == Broadcast {
		return nav.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	n := uint32(id + 1)
	return nav.MAC{2, 0, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
}
