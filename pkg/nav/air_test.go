package nav_test

import (
	"math/rand/v2"
	"time"

	"mcrd/pkg/nav"
)

// This file lays out traffic by the times of IEEE 802.11, and shares no arithmetic with the package.

const sifs, difs, slot = 16 * us, 34 * us, 9 * us

// A mode is a modulation with a long guard interval.
type mode struct {
	perSymbol int // data bits
	preamble  time.Duration
	present   uint32 // the radiotap field that names it
	field     []byte
}

func legacyMode(mbps int) mode { return mode{4 * mbps, 20 * us, 1 << 2, []byte{byte(2 * mbps)}} }

func randomLegacyMode(r *rand.Rand) mode {
	return legacyMode([]int{6, 9, 12, 18, 24, 36, 48, 54}[r.IntN(8)])
}

// randomMIMOMode is HT in 20 MHz or VHT in 80, with one or two streams.
func randomMIMOMode(r *rand.Rand) mode {
	mcs, streams := r.IntN(8), 1+r.IntN(2)
	halfBits := []int{1, 2, 3, 4, 6, 8, 9, 10}[mcs] * streams
	training := time.Duration(streams) * 4 * us
	if r.IntN(2) == 0 {
		return mode{52 * halfBits / 2, 32*us + training, 1 << 19, []byte{0x07, 0, byte(8*(streams-1) + mcs)}}
	}
	return mode{234 * halfBits / 2, 36*us + training, 1 << 21, []byte{0x44, 0, 0, 4, byte(mcs<<4 | streams), 11: 0}}
}

// A transmission is a PPDU on the air.
type transmission struct {
	start    time.Duration
	mode     mode
	control  byte // the first of the frame
	from, to nav.MAC
	lengths  []int // of its frames
	ampdu    bool
	reserved time.Duration
}

// byteAt is when the first byte of frame i was sent.
func (t *transmission) byteAt(i int) time.Duration {
	return t.start + t.mode.preamble + time.Duration(8*t.bytes(i))*4*us/time.Duration(t.mode.perSymbol)
}

// bytes is the size of the first n frames.
func (t *transmission) bytes(n int) (sum int) {
	for _, length := range t.lengths[:n] {
		if t.ampdu {
			length = (4 + length + 3) / 4 * 4
		}
		sum += length
	}
	return sum
}

func (t *transmission) end() time.Duration {
	symbols := (16 + 8*t.bytes(len(t.lengths)) + 6 + t.mode.perSymbol - 1) / t.mode.perSymbol
	return t.start + t.mode.preamble + time.Duration(symbols)*4*us
}

// traffic describes the exchanges on a channel.
type traffic struct {
	data, control            mode
	rts, broadcast           bool
	maxLength, maxSubframes  int
	exchanges, maxIdleMicros int
}

// layOut returns the transmissions, and the time that they took or reserved.
func (c traffic) layOut(r *rand.Rand) (air []transmission, busy time.Duration) {
	now := time.Second
	for range c.exchanges {
		exchange := c.exchange(r)
		began := now
		for i := range exchange {
			exchange[i].start = now
			now = exchange[i].end() + sifs
		}
		now -= sifs
		for i := range exchange {
			exchange[i].reserved = now - exchange[i].end()
		}
		air, busy = append(air, exchange...), busy+now-began
		now += difs + time.Duration(r.IntN(16))*slot + time.Duration(r.IntN(c.maxIdleMicros))*us
	}
	return air, busy
}

func (c traffic) exchange(r *rand.Rand) []transmission {
	from, to := alice, bob
	if r.IntN(3) == 0 {
		from, to = to, from
	}
	length := func() int { return 60 + r.IntN(c.maxLength) }
	data := transmission{mode: c.data, control: 0x88, from: from, to: to, lengths: []int{length()}}
	if c.broadcast {
		data.to = nav.MAC{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
		return []transmission{data}
	}
	for n := r.IntN(c.maxSubframes); n > 0 && data.end() < 4*ms; n-- {
		data.lengths, data.ampdu = append(data.lengths, length()), true
	}
	short := func(control byte, length int, from, to nav.MAC) transmission {
		return transmission{mode: c.control, control: control, from: from, to: to, lengths: []int{length}}
	}
	ack := short(0xd4, 14, to, from)
	if data.ampdu {
		ack = short(0x94, 32, to, from)
	}
	if c.rts {
		return []transmission{short(0xb4, 20, from, to), short(0xc4, 14, to, from), data, ack}
	}
	return []transmission{data, ack}
}
