package nav

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"
)

// A LinkType says which radio header comes before a frame. The values are pcap's.
type LinkType uint16

// The link types that [Frame.Decode] reads.
const (
	Bare     LinkType = 105 // no radio header
	Prism    LinkType = 119
	Radiotap LinkType = 127
	AVS      LinkType = 163
	PPI      LinkType = 192
)

// Supported reports whether [Frame.Decode] reads the link type.
func (l LinkType) Supported() bool {
	return l == Bare || l == Prism || l == Radiotap || l == AVS || l == PPI
}

// ErrLinkType is the error of [Frame.Decode] for what is not 802.11 at all. Its other errors
// mean that one frame is short or malformed.
var ErrLinkType = errors.New("not an 802.11 link type")

var (
	errHeader = errors.New("short or malformed radio header")
	errShort  = errors.New("too short for an 802.11 frame")
)

// A Kind is a frame's type, as finely as measuring load needs it.
type Kind uint8

// The kinds of frame.
const (
	Other Kind = iota // any control or extension frame not named here
	Management
	Data
	RTS
	CTS
	ACK
	CFEnd // with or without CF-Ack
)

// A MAC is an 802.11 address.
type MAC [6]byte

// IsGroup reports whether the address is a broadcast or multicast one.
func (a MAC) IsGroup() bool { return a[0]&1 != 0 }

// A Frame is what load measurement knows of one 802.11 frame. It keeps no reference to
// the captured bytes. Whatever is unknown is zero.
type Frame struct {
	Kind Kind
	// Damaged means that the frame took up the air but its content cannot be trusted.
	Damaged bool
	// Receiver and Transmitter are the first two addresses. CTS and ACK name no transmitter.
	Receiver, Transmitter MAC
	// Duration is how long the frame reserves the channel after its own end.
	Duration time.Duration

	// TSFT is the radio's clock, in microseconds. Radiotap asks for the end of the preamble,
	// but a [Meter] also recognises the other moments that drivers give.
	TSFT uint64
	// Airtime is the frame's time on the air, of which Preamble comes before the first byte.
	Airtime, Preamble time.Duration
	// Length is the frame's size on the air in bytes, with its FCS.
	Length int
	// Rate is the data rate in kb/s.
	Rate int
	// Frequency is that of the channel to which the radio was tuned, in MHz.
	Frequency int
	// Signal is the strength of a received frame in dBm.
	Signal int8
	// Aggregated frames that have the same Aggregate were sent as one A-MPDU, behind one preamble.
	// A [Meter] also finds the A-MPDUs that are not marked so.
	Aggregated bool
	Aggregate  uint32

	// Sent means that this is the radio's report on a transmission of its own.
	Sent bool
	// Failed means that a sent frame was given up for want of an acknowledgement.
	Failed bool
	// NoAck means that a sent frame asked for no acknowledgement, so that it could not fail.
	NoAck bool
	// Retries is how often a sent frame was repeated.
	Retries uint8

	narrow bool // legacy OFDM in 5 or 10 MHz, whose preamble is as long as an HT one
}

// Involves reports whether the frame is the traffic of the station that captured it,
// given that station's address: sent by it, or addressed to it.
func (f *Frame) Involves(self MAC) bool {
	return f.Sent || !f.Damaged && (f.Receiver == self || f.Transmitter == self)
}

// Sizes from IEEE 802.11-2020 §9.2.
const (
	fcsLen   = 4
	minFrame = 10    // frame control, Duration and one address
	maxFrame = 11454 // the largest VHT and HE MPDU
)

// A radioHeader is what a capture says of a frame, beyond the fields of Frame.
type radioHeader struct {
	size   int
	phy    phy
	hasFCS bool // the frame ends in its FCS
	padded bool // the driver padded the MAC header to a multiple of four bytes
	empty  bool // the transmission carried no frame
}

// Decode replaces f with the frame in data. wireLen is the length that data had before a
// snap length cut it; anything up to len(data) means that it is whole.
//
// A frame is damaged if the radio says so, if its protocol version is not 0, or if an FCS
// that is declared and not zero is wrong. That is no error. After an error f is a damaged
// frame too, which a [Meter] can count.
func (f *Frame) Decode(link LinkType, data []byte, wireLen int) error {
	*f = Frame{}
	var h radioHeader
	if err := f.readRadio(&h, link, data); err != nil {
		*f = Frame{Damaged: true}
		return err
	}
	return f.readMAC(&h, data[h.size:], max(wireLen, len(data))-h.size)
}

func (f *Frame) readRadio(h *radioHeader, link LinkType, data []byte) error {
	switch link {
	case Bare:
		return nil
	case Radiotap:
		return f.readRadiotap(h, data)
	case PPI:
		return f.readPPI(h, data)
	case Prism, AVS:
		return f.readPrism(h, data)
	}
	return ErrLinkType
}

// readMAC reads the captured part b of a frame that was length bytes long.
func (f *Frame) readMAC(h *radioHeader, b []byte, length int) error {
	if h.empty {
		f.setTiming(&h.phy)
		return nil
	}
	if len(b) < 4 || length < minFrame {
		f.Damaged = true
		return errShort
	}
	f.Kind = kindOf(b[0])
	// With the top bit set the field is an association ID or marks a contention-free period.
	if d := binary.LittleEndian.Uint16(b[2:]); d < 1<<15 {
		f.Duration = time.Duration(d) * time.Microsecond
	}
	if len(b) >= 10 {
		f.Receiver = MAC(b[4:10])
	}
	if len(b) >= 16 && hasTransmitter(b[0]) {
		f.Transmitter = MAC(b[10:16])
		f.Transmitter[0] &^= 1 // VHT borrows the group bit to signal bandwidth
	}

	trailer := 0
	if h.hasFCS {
		trailer = fcsLen
	}
	header, pad := 0, 0
	if h.padded {
		header = headerLen(b)
		if pad = -header & 3; header+pad+trailer > length {
			header, pad = 0, 0
		}
	}
	f.Length = min(length-pad-trailer, maxFrame-fcsLen) + fcsLen
	f.setTiming(&h.phy)

	checkable := h.hasFCS && len(b) == length && length >= minFrame+fcsLen
	f.Damaged = f.Damaged || b[0]&3 != 0 || checkable && fcsFails(b, header, pad)
	return nil
}

// The first byte of a frame holds its subtype, type and protocol version.
const (
	typeMask       = 0x0c
	typeManagement = 0x00
	typeControl    = 0x04
	typeData       = 0x08

	controlWrapper  = 0x74
	controlRTS      = 0xb4
	controlCTS      = 0xc4
	controlACK      = 0xd4
	controlCFEnd    = 0xe4
	controlCFEndAck = 0xf4
)

func kindOf(first byte) Kind {
	switch first & typeMask {
	case typeManagement:
		return Management
	case typeData:
		return Data
	}
	switch first &^ 3 {
	case controlRTS:
		return RTS
	case controlCTS:
		return CTS
	case controlACK:
		return ACK
	case controlCFEnd, controlCFEndAck:
		return CFEnd
	}
	return Other
}

func hasTransmitter(first byte) bool {
	if first&typeMask == typeControl {
		return first != controlCTS && first != controlACK && first != controlWrapper
	}
	return first&typeMask == typeManagement || first&typeMask == typeData
}

// headerLen is the length of the MAC header that b starts with (§9.3).
func headerLen(b []byte) int {
	const qos, bothDS, htControl = 0x80, 0x03, 0x80
	switch kindOf(b[0]) {
	case CTS, ACK:
		return minFrame
	case Data:
		n := 24
		if b[1]&bothDS == bothDS {
			n += 6
		}
		if b[0]&qos != 0 {
			n += 2
			if b[1]&htControl != 0 {
				n += 4
			}
		}
		return n
	default:
		return 0 // every other header is a multiple of four bytes, and is never padded
	}
}

// fcsFails checks a whole frame that has pad bytes of padding at offset header.
// Simulators and some drivers leave the FCS zero, which says nothing.
func fcsFails(b []byte, header, pad int) bool {
	end := len(b) - fcsLen
	fcs := binary.LittleEndian.Uint32(b[end:])
	if fcs == 0 {
		return false
	}
	if pad == 0 {
		return fcs != crc32.ChecksumIEEE(b[:end])
	}
	return fcs != crc32.Update(crc32.ChecksumIEEE(b[:header]), crc32.IEEETable, b[header+pad:end])
}
