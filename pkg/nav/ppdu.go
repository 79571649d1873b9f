package nav

import (
	"encoding/binary"
	"time"
)

// maxDuration is the most that a Duration field holds.
const maxDuration = (1<<15 - 1) * time.Microsecond

// A ppdu is one transmission: a lone frame, or the subframes of an A-MPDU behind one preamble.
type ppdu struct {
	// These come from the undamaged frames. Without one, kind is Other and nothing is reserved.
	reserved time.Duration
	holder   uint64 // the address of the station whose exchange this is (the TXOP holder)
	kind     Kind
	intact   bool

	sent, hasSignal, byRadio bool
	airtime, preamble        time.Duration
	// answersReport is for a reply that was shown after the radio's report on the frame that it
	// answers, and closed for a report that was shown after its reply.
	answersReport, closed bool
	// tail is the time from the first byte of the last frame to the end.
	tail time.Duration

	// first and last are the earliest and the latest TSFT to arrive, on the Meter's clock.
	// If there was none, as byRadio tells, last is the latest frame's arrival.
	first, last time.Duration
}

// begin makes p the transmission of f alone.
func (p *ppdu) begin(f *Frame, at time.Duration, byRadio bool) {
	p.intact, p.kind, p.reserved = false, Other, 0
	p.sent, p.hasSignal, p.closed = f.Sent, f.Signal != 0, false
	p.airtime, p.preamble, p.tail = f.Airtime, f.Preamble, f.Airtime-f.Preamble
	p.first, p.last, p.byRadio = at, at, byRadio
	p.readHeader(f)
}

func (p *ppdu) readHeader(f *Frame) {
	if f.Damaged {
		return
	}
	holder := &f.Transmitter
	if f.Kind == CTS || f.Kind.acknowledges() {
		holder = &f.Receiver
	}
	p.holder = uint64(binary.LittleEndian.Uint32(holder[:]))<<16 | uint64(binary.LittleEndian.Uint16(holder[4:]))
	p.intact = true
	p.kind, p.reserved = f.claim()
}

// claim is f's kind and the time that it reserves, as far as they can be trusted.
func (f *Frame) claim() (Kind, time.Duration) {
	if f.Damaged {
		return Other, 0
	}
	return f.Kind, min(max(f.Duration, 0), maxDuration)
}

// acknowledges takes any other control frame for a BlockAck, as it nearly always is.
func (k Kind) acknowledges() bool { return k == ACK || k == Other }

// isOpenReport reports whether p is the radio's own, has no TSFT, and may yet be answered.
func (p *ppdu) isOpenReport() bool { return p.sent && !p.byRadio && !p.closed && p.airtime > 0 }

// continues reports whether p belongs to the exchange for which previous reserved the channel.
func (p *ppdu) continues(previous *ppdu) bool {
	return p.airtime <= previous.reserved && p.airtime > 0 && p.intact && p.kind != RTS && p.holder == previous.holder
}
