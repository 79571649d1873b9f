package dcf

import (
	"encoding/binary"
	"time"

	"mcrd/internal/phy"
	"mcrd/pkg/nav"
)

// A Frame is one transmission, or one subframe of it.
type Frame struct {
	Kind     nav.Kind // RTS, CTS, Data or ACK
	From, To int
	Rate     Rate
	// Mode is nil at a legacy rate.
	Mode *phy.Mode
	// Start and Airtime include the preamble. They are those of the whole transmission.
	Start, Airtime time.Duration
	// Duration is the time that the frame reserves after its end.
	Duration time.Duration
	// Retries counts the earlier transmissions of the same frame.
	Retries int
	// Size is that of a data frame's IP packet, and Sequence is its number.
	Size     int
	Sequence uint16
	// QoS marks a data frame that names its Category.
	QoS      bool
	Category Category
	// Block marks an ACK that is a compressed BlockAck. It acknowledges the frames from Sequence on whose bits are set.
	Block  bool
	Bitmap uint64
	// BlockAckReq marks an RTS that is in truth that frame, and asks for a BlockAck from Sequence on. Both have a Category.
	BlockAckReq bool

	// Aggregate numbers a station's A-MPDUs from 1, and is 0 in any other frame. Offset is the time
	// from the end of the preamble to a subframe, and Last marks the last one.
	Aggregate uint32
	Offset    time.Duration
	Last      bool
}

// End is when the frame leaves the air.
func (f *Frame) End() time.Duration { return f.Start + f.Airtime }

// Length is the frame's size on the air in bytes, with its FCS.
func (f *Frame) Length() int {
	switch {
	case f.QoS:
		return f.Size + dataOverhead + qosLen
	case f.Kind == nav.Data:
		return f.Size + dataOverhead
	case f.BlockAckReq:
		return blockAckReqLen
	case f.Kind == nav.RTS:
		return rtsLen
	case f.Block:
		return blockAckLen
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
	// NoSignal says that the medium has no signal strengths, as on a map with a fixed rate. Signal is then 0.
	NoSignal bool
	// NoTSFT says that the driver gives the frame no stamp.
	NoTSFT bool
}

// TSFT is the radio's clock in microseconds at the frame's first byte.
func (c *Capture) TSFT() uint64 { return c.tsft(c.Standard) }

func (f *Frame) tsft(s Standard) uint64 {
	return uint64((f.Start + f.preamble(s) + f.Offset) / time.Microsecond)
}

func (f *Frame) preamble(s Standard) time.Duration {
	if f.Mode != nil {
		return preamble(s, *f.Mode)
	}
	return preamble(s, phy.Mode{})
}

// Address is a station's MAC address, or that of Broadcast. Station 0 is 02:00:00:00:00:01.
func Address(id int) nav.MAC {
	if id == Broadcast {
		return nav.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	}
	n := uint32(id + 1)
	return nav.MAC{2, 0, byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
}

// StationOf is the inverse of [Address] for a station's.
func StationOf(mac nav.MAC) int { return int(binary.BigEndian.Uint32(mac[2:])) - 1 }
