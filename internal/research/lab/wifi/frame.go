package wifi

import (
	"bytes"
	"encoding/binary"
	"time"

	"mcrd/internal/research/medium/dcf"
)

// Parts of a MAC header, from IEEE 802.11-2020 §9.2.4.
const (
	typeMask, typeData, subtypeQoS = 0x0c, 0x08, 0x80 // in the first byte
	bothDS, flagRetry              = 0x03, 0x08       // in the second

	headerLen, addressLen, qosLen, meshControlLen, llcLen = 24, 6, 2, 6, 8
)

// unwrap finds the packet in a frame. For a frame that holds none, such as a beacon, it returns 0
// and as many bytes as make a data frame of the same length, and so of the same airtime.
func unwrap(frame []byte, mesh bool) (etherType uint16, payload []byte) {
	from := func(offset int) []byte { return frame[min(offset, len(frame)):] }
	at := headerLen
	if frame[1]&bothDS == bothDS {
		at += addressLen
	}
	if frame[0]&subtypeQoS != 0 {
		at += qosLen
	}
	if control := from(at); mesh && len(control) > 0 {
		at += meshControlLen + addressLen*int(control[0]&3) // those bits count its further addresses
	}
	body := from(at)
	if frame[0]&typeMask != typeData || len(body) < llcLen || !bytes.HasPrefix(body, []byte{0xaa, 0xaa, 0x03}) {
		return 0, from(headerLen + llcLen)
	}
	return binary.BigEndian.Uint16(body[llcLen-2:]), body[llcLen:]
}

// appendAttempt appends a frame with what hardware writes into it at each attempt: the Duration for
// the rate in use, and the retry bit, by which mac80211 drops a frame that it has had.
func appendAttempt(b, frame []byte, attempt *dcf.Frame) []byte {
	b = append(b, frame[:2]...)
	if attempt.Retries > 0 {
		b[len(b)-1] |= flagRetry
	}
	b = binary.LittleEndian.AppendUint16(b, uint16(attempt.Duration/time.Microsecond))
	return append(b, frame[4:]...)
}
