package hwsim

import (
	"errors"

	"github.com/mdlayher/netlink"
)

// The driver's protocol, from drivers/net/wireless/virtual/mac80211_hwsim.h.
const (
	familyName = "MAC80211_HWSIM"

	cmdRegister = 1
	cmdFrame    = 2
	cmdTxInfo   = 3
	cmdNewRadio = 4

	attrReceiver       = 1
	attrTransmitter    = 2
	attrFrame          = 3
	attrFlags          = 4
	attrRxRate         = 5
	attrSignal         = 6
	attrTxInfo         = 7
	attrCookie         = 8
	attrCustomDomain   = 12
	attrDestroyOnClose = 16
	attrRadioName      = 17
	attrNoInterface    = 18
	attrTxInfoFlags    = 21
	attrAddress        = 22

	flagAcked = 1 << 2
)

// minFrame is the length of a three-address header. The driver refuses to receive less.
const minFrame = 24

// A Frame is one that a radio wants to send. The kernel keeps it until its fate is reported.
type Frame struct {
	// Data runs from the 802.11 header to the end of the body, with no FCS.
	Data []byte
	// Cookie names the frame to Radio.Report.
	Cookie uint64
	Chain  Chain
}

// Receiver is the frame's first address.
func (f Frame) Receiver() [6]byte { return [6]byte(f.Data[4:]) }

// Beacon reports whether the frame is one.
func (f Frame) Beacon() bool { return f.Data[0] == 0x80 }

func parseFrame(attributes []byte) (Frame, error) {
	d, err := netlink.NewAttributeDecoder(attributes)
	if err != nil {
		return Frame{}, err
	}
	var f Frame
	var tries, flags []byte
	for d.Next() {
		switch d.Type() {
		case attrFrame:
			f.Data = d.Bytes()
		case attrCookie:
			f.Cookie = d.Uint64()
		case attrTxInfo:
			tries = d.Bytes()
		case attrTxInfoFlags:
			flags = d.Bytes()
		}
	}
	f.Chain = parseChain(tries, flags)
	const throughReceiver = 10
	if d.Err() == nil && len(f.Data) < throughReceiver {
		return Frame{}, errors.New("a frame has no header")
	}
	return f, d.Err()
}

// A Status is how the sending of a frame ended.
type Status struct {
	Acked bool
	// AckDBm is the signal of the acknowledgement.
	AckDBm int
	// Attempts is 0 for a frame that never went on the air. It is shown with no rate.
	Attempts int
	// Rate is in kb/s. For a frame that had a Chain, it is the fastest that the link carries.
	Rate  int
	Chain Chain
}

// padded lengthens an RTS, a CTS or an ACK with zeros to what the driver accepts.
func padded(frame []byte) []byte {
	if len(frame) >= minFrame {
		return frame
	}
	long := make([]byte, minFrame)
	copy(long, frame)
	return long
}
