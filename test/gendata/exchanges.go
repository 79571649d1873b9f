package main

import "slices"

// Times here are in microseconds, on a 20 MHz OFDM channel (IEEE 802.11-2020, clauses 17 and 19).
const (
	sifs           = 16
	legacyPreamble = 20
	htPreamble     = 36
	// control is the time on the air of any control frame. At 24 Mb/s, 14 bytes and 20 both take two symbols.
	control = legacyPreamble + 2*4
)

// The first byte of each kind of frame.
const (
	typeData   = 0x08
	typePSPoll = 0xa4
	typeRTS    = 0xb4
	typeCTS    = 0xc4
	typeACK    = 0xd4
	typeCFEnd  = 0xe4
)

// A fault is what is wrong with a frame as it is captured.
type fault int

const (
	sound    fault = iota
	flagged        // the radio says that its FCS is wrong
	wrongFCS       // and here it does not say so
	version1
	zeroFCS // which is no damage: simulators leave it so
)

// A frame is one transmission.
type frame struct {
	start    int // of its preamble
	kind     byte
	duration int
	body     []byte // of a data frame
	ht       bool   // MCS 7 in place of 24 Mb/s
	fault    fault
}

func (f frame) preamble() int {
	if f.ht {
		return htPreamble
	}
	return legacyPreamble
}

// airtime is TXTIME: 16 bits of SERVICE, the frame and 6 tail bits, in whole symbols of 4 µs.
func (f frame) airtime() int {
	perSymbol := 96
	if f.ht {
		perSymbol = 260
	}
	return f.preamble() + 4*((16+8*len(f.bytes())+6+perSymbol-1)/perSymbol)
}

// An answer is what mcrd nav must report. It is written down beside the frames that it is about,
// as a sum of the standard's times, and no code here takes a union or reads a frame back.
type answer struct{ frames, damaged, rts, cts, nav, airtime int }

func (a answer) plus(b answer) answer {
	return answer{a.frames + b.frames, a.damaged + b.damaged, a.rts + b.rts, a.cts + b.cts, a.nav + b.nav, a.airtime + b.airtime}
}

// An exchange is some frames and their answer. Since every control frame is equally long, that is
// the same whether a capture stamps the frames at their start or at their end.
type exchange struct {
	frames []frame
	answer
}

// inTurn starts each frame a SIFS after the one before.
func inTurn(frames ...frame) []frame {
	for i := 1; i < len(frames); i++ {
		frames[i].start = frames[i-1].start + frames[i-1].airtime() + sifs
	}
	return frames
}

// acknowledged is a data frame and its ACK.
func acknowledged(data frame) exchange {
	data.duration = sifs + control
	return exchange{inTurn(data, frame{kind: typeACK}), answer{frames: 2, airtime: data.airtime() + sifs + control}}
}

// ctsToSelf is also what remains of [protected] when the sender is hidden, or the driver passes no RTS.
func ctsToSelf(data frame) exchange {
	rest := acknowledged(data)
	cts := frame{kind: typeCTS, duration: sifs + rest.airtime}
	return exchange{inTurn(slices.Insert(rest.frames, 0, cts)...), answer{frames: 3, cts: 1, nav: cts.duration, airtime: control + cts.duration}}
}

// protected is RTS, CTS, data and ACK. What the CTS reserves, the RTS has reserved already.
func protected(data frame) exchange {
	rest := ctsToSelf(data)
	rts := frame{kind: typeRTS, duration: sifs + rest.airtime}
	return exchange{inTurn(slices.Insert(rest.frames, 0, rts)...), answer{frames: 4, rts: 1, cts: 1, nav: rts.duration, airtime: control + rts.duration}}
}

// unanswered is an RTS alone.
func unanswered(data frame) exchange {
	e := protected(data)
	e.frames, e.answer.frames, e.cts = e.frames[:1], 1, 0
	return e
}

// truncated reserves 4 ms, and gives back with CF-End what it has not used.
func truncated(data frame) exchange {
	e := ctsToSelf(data)
	e.frames[0].duration = 4000
	used := e.airtime + sifs
	return exchange{inTurn(append(e.frames, frame{kind: typeCFEnd})...), answer{frames: 4, cts: 1, nav: used, airtime: used + control}}
}

// overlapping is the CTS frames of two stations that do not hear each other. The second outlasts the first.
func overlapping(frame) exchange {
	frames := []frame{{kind: typeCTS, duration: 900}, {start: 500, kind: typeCTS, duration: 700}}
	return exchange{frames, answer{frames: 2, cts: 2, nav: 500 + 700, airtime: 500 + control + 700}}
}

// polled is a PS-Poll, which has an association ID in place of a Duration, and its ACK.
func polled(frame) exchange {
	return exchange{inTurn(frame{kind: typePSPoll, duration: 0xc000 | 2000}, frame{kind: typeACK}), answer{frames: 2, airtime: 2 * control}}
}

// A pattern makes an exchange around a data frame.
type pattern func(data frame) exchange

// faulty is an RTS alone, with a fault. A damaged one takes up the air and reserves nothing.
func faulty(f fault) pattern {
	return func(data frame) exchange {
		e := unanswered(data)
		if e.frames[0].fault = f; f != zeroFCS {
			e.answer = answer{frames: 1, damaged: 1, airtime: control}
		}
		return e
	}
}

// spacing is longer than any exchange and its reservation, so that the answers add up.
const spacing = 5000

// traffic is count exchanges, of each pattern in turn, with data frames of many lengths.
func traffic(count int, ht bool, patterns ...pattern) (all exchange) {
	for i := range count {
		data := frame{kind: typeData, body: make([]byte, 40+i*397%1460), ht: ht}
		all.append(patterns[i%len(patterns)](data), i*spacing)
	}
	return all
}

func (e *exchange) append(later exchange, at int) {
	for _, f := range later.frames {
		f.start += at
		e.frames = append(e.frames, f)
	}
	e.answer = e.plus(later.answer)
}
