package nav_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"testing"
	"time"

	"mcrd/pkg/nav"
)

const us = time.Microsecond

var (
	alice = nav.MAC{2, 0, 0, 0, 0, 1}
	bob   = nav.MAC{2, 0, 0, 0, 0, 2}
)

func le16(v uint16) []byte        { return binary.LittleEndian.AppendUint16(nil, v) }
func le32(v uint32) []byte        { return binary.LittleEndian.AppendUint32(nil, v) }
func le64(v uint64) []byte        { return binary.LittleEndian.AppendUint64(nil, v) }
func join(parts ...[]byte) []byte { return slices.Concat(parts...) }

func rts(duration uint16) []byte { return join([]byte{0xb4, 0}, le16(duration), bob[:], alice[:]) }
func cts(duration uint16) []byte { return join([]byte{0xc4, 0}, le16(duration), alice[:]) }

// qosData is a frame of the given length, without an FCS. Its header is 26 bytes.
func qosData(length int) []byte {
	header := join([]byte{0x88, 0}, le16(44), bob[:], alice[:], bob[:], le32(0))
	return append(header, make([]byte, length-len(header))...)
}

func withFCS(frame []byte) []byte { return join(frame, le32(crc32.ChecksumIEEE(frame))) }

// radiotap is a header with the given presence words and fields, which the caller aligns.
func radiotap(parts ...[]byte) []byte {
	body := join(parts...)
	return join([]byte{0, 0}, le16(uint16(4+len(body))), body)
}

func flagged(flags byte) []byte { return radiotap(le32(1<<1), []byte{flags}) }

func ppi(link uint32, fields ...[]byte) []byte {
	body := join(fields...)
	return join([]byte{0, 0}, le16(uint16(8+len(body))), le32(link), body)
}

func ppiCommon(flags, rate uint16) []byte {
	return join(le16(2), le16(20), le64(99), le16(flags), le16(rate), make([]byte, 8))
}

func prism(order binary.AppendByteOrder, rate uint32) []byte {
	word := func(v uint32) []byte { return order.AppendUint32(nil, v) }
	return join(word(0x44), word(144), make([]byte, 16+7*12), word(0x80044), word(0), word(rate), make([]byte, 24))
}

func avs(rate byte) []byte {
	header := make([]byte, 64)
	copy(header, "\x80\x21\x10\x01\x00\x00\x00\x40")
	header[35] = rate
	return header
}

func TestDecodeFindsTheChannel(t *testing.T) {
	tunedAVS := func(channel uint32) []byte {
		header := avs(10)
		binary.BigEndian.PutUint32(header[28:], channel)
		return header
	}
	for _, c := range []struct {
		link   nav.LinkType
		header []byte
		mhz    int
		signal int8
	}{
		{nav.Radiotap, radiotap(le32(1<<3|1<<5), le16(5955), le16(0), []byte{196}), 5955, -60},
		{nav.Radiotap, radiotap(le32(1<<18), le32(0), le16(5180), le16(36)), 5180, 0},
		{nav.PPI, ppi(105, le16(2), le16(20), make([]byte, 12), le16(2437), le32(0), []byte{186, 0}), 2437, -70},
		{nav.Prism, join(le32(0x44), le32(36), make([]byte, 16), le32(0x30044), le32(0), le32(11)), 2462, 0},
		{nav.AVS, tunedAVS(14), 2484, 0},
		{nav.AVS, tunedAVS(149), 5745, 0},
		{nav.AVS, tunedAVS(2412), 2412, 0},
		{nav.AVS, tunedAVS(5_200_000), 5200, 0},
	} {
		var f nav.Frame
		if err := f.Decode(c.link, join(c.header, cts(0)), 0); err != nil || f.Frequency != c.mhz || f.Signal != c.signal {
			t.Errorf("link %d: %d MHz at %d dBm, error %v; want %d at %d", c.link, f.Frequency, f.Signal, err, c.mhz, c.signal)
		}
	}
}

type decodeCase struct {
	name string
	link nav.LinkType
	data []byte
	want nav.Frame
}

func decodeCases() []decodeCase {
	// plain is the RTS that most cases carry, changed as the case needs.
	plain := func(change func(*nav.Frame)) nav.Frame {
		f := nav.Frame{Kind: nav.RTS, Receiver: bob, Transmitter: alice, Duration: 300 * us, Length: 20}
		if change != nil {
			change(&f)
		}
		return f
	}
	at24 := func(f *nav.Frame) { f.Rate, f.Preamble, f.Airtime = 24000, 20*us, 28*us }
	damaged := func(f *nav.Frame) { f.Damaged = true }
	padded := withFCS(qosData(40))
	padded = join(padded[:26], []byte{0xee, 0xee}, padded[26:])
	signalling, version1 := rts(300), rts(300)
	signalling[10] |= 1
	version1[0] |= 1

	return []decodeCase{
		{"bare", nav.Bare, rts(300), plain(nil)},
		{"a CTS of ten bytes", nav.Bare, cts(9), nav.Frame{Kind: nav.CTS, Receiver: alice, Duration: 9 * us, Length: 14}},
		{"top bit of Duration", nav.Bare, rts(0x8001), plain(func(f *nav.Frame) { f.Duration = 0 })},
		{"bandwidth signalling", nav.Bare, signalling, plain(nil)},
		{"version 1", nav.Bare, version1, plain(damaged)},
		{"good FCS", nav.Radiotap, join(flagged(0x10), withFCS(rts(300))), plain(nil)},
		{"wrong FCS", nav.Radiotap, join(flagged(0x10), rts(300), le32(1)), plain(damaged)},
		{"zero FCS", nav.Radiotap, join(flagged(0x10), rts(300), le32(0)), plain(nil)},
		{"flagged bad", nav.Radiotap, join(flagged(0x40), rts(300)), plain(damaged)},
		{
			"padding is outside the FCS", nav.Radiotap, join(flagged(0x30), padded),
			nav.Frame{Kind: nav.Data, Receiver: bob, Transmitter: alice, Duration: 44 * us, Length: 44},
		},
		{
			"TSFT is aligned after a second word", nav.Radiotap,
			join(radiotap(le32(1<<31|1<<2|1), le32(0), le32(0xeeeeeeee), le64(77), []byte{48}), rts(300)),
			plain(func(f *nav.Frame) { at24(f); f.TSFT = 77 }),
		},
		{
			"fields after two vendor namespaces", nav.Radiotap,
			join(radiotap(le32(3<<30|1<<1), le32(3<<30|7), le32(1<<31|1<<29|1), le32(1<<2),
				[]byte{0, 0xee}, []byte{0, 0x10, 0x18, 0, 3, 0, 9, 9, 9, 0xee}, []byte{0, 0x10, 0x18, 1, 1, 0, 9}, []byte{48}), rts(300)),
			plain(at24),
		},
		{
			"the first namespace wins", nav.Radiotap,
			join(radiotap(le32(1<<31|1<<29|1<<2), le32(1<<2), []byte{48, 2}), rts(300)), plain(at24),
		},
		{
			"an unknown field hides later ones only", nav.Radiotap,
			join(radiotap(le32(1<<31|1<<2), le32(1<<31|1<<29|1), le32(1<<1), []byte{48, 0x40, 0x40}), rts(300)), plain(at24),
		},
		{"a field overruns the header", nav.Radiotap, join(radiotap(le32(1), le16(5)), rts(300)), plain(nil)},
		{
			"transmit status", nav.Radiotap, join(radiotap(le32(1<<15|1<<17), le16(1), []byte{7}), rts(300)),
			plain(func(f *nav.Frame) { f.Sent, f.Failed, f.Retries = true, true, 7 }),
		},
		{"sounding without a frame", nav.Radiotap, radiotap(le32(1<<26), []byte{0}), nav.Frame{}},
		{"PPI", nav.PPI, join(ppi(105, ppiCommon(1, 48)), withFCS(rts(300))), plain(at24)},
		{"PPI flagged bad", nav.PPI, join(ppi(105, ppiCommon(4, 0)), rts(300)), plain(damaged)},
		{
			"PPI with an HT rate", nav.PPI,
			join(ppi(105, ppiCommon(0, 130), le16(4), le16(48), make([]byte, 9), []byte{7}, make([]byte, 38)), rts(300)),
			plain(func(f *nav.Frame) { f.Rate, f.Preamble, f.Airtime = 65000, 36*us, 40*us }),
		},
		{"radiotap in PPI", nav.PPI, join(ppi(127), flagged(0x40), rts(300)), plain(damaged)},
		{"Prism", nav.Prism, join(prism(binary.LittleEndian, 48), rts(300)), plain(at24)},
		{"big-endian Prism", nav.Prism, join(prism(binary.BigEndian, 48), rts(300)), plain(at24)},
		{"AVS as Prism", nav.Prism, join(avs(240), rts(300)), plain(at24)},
		{"no header as Prism", nav.Prism, rts(300), plain(nil)},
	}
}

func TestDecode(t *testing.T) {
	f := nav.Frame{Sent: true, TSFT: 1} // reused, so that nothing may be left over
	for _, c := range decodeCases() {
		if err := f.Decode(c.link, c.data, 0); err != nil || f != c.want {
			t.Errorf("%s: error %v\n got %+v\nwant %+v", c.name, err, f, c.want)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	for _, c := range []struct {
		name string
		link nav.LinkType
		data []byte
		want error
	}{
		{"Ethernet", 1, rts(1), nav.ErrLinkType},
		{"Ethernet in PPI", nav.PPI, join(ppi(1), rts(1)), nav.ErrLinkType},
		{"nothing", nav.Radiotap, nil, nav.ErrHeader},
		{"a length past the end", nav.Radiotap, flagged(0)[:8], nav.ErrHeader},
		{"a length inside the header", nav.Radiotap, join([]byte{0, 0, 2, 0}, le32(0), rts(1)), nav.ErrHeader},
		{"endless presence words", nav.Radiotap, join(radiotap(le32(1<<31), le32(1<<31)), rts(1)), nav.ErrHeader},
		{"radiotap version 1", nav.Radiotap, join([]byte{1}, flagged(0)[1:], rts(1)), nav.ErrHeader},
		{"half a Prism header", nav.Prism, prism(binary.LittleEndian, 2)[:72], nav.ErrHeader},
		{"half a frame", nav.Radiotap, join(flagged(0), cts(1)[:5]), nav.ErrShort},
	} {
		var f nav.Frame
		if err := f.Decode(c.link, c.data, 0); !errors.Is(err, c.want) || !f.Damaged {
			t.Errorf("%s: error %v, damaged %t; want %v and damaged", c.name, err, f.Damaged, c.want)
		}
	}
}

func TestSnappedFrameKeepsItsLengthAndIsNotChecked(t *testing.T) {
	data := join(flagged(0x10), withFCS(qosData(1496)))
	var f nav.Frame
	if err := f.Decode(nav.Radiotap, data[:28], len(data)); err != nil || f.Damaged || f.Length != 1500 {
		t.Errorf("error %v, frame %+v; want 1500 undamaged bytes", err, f)
	}
}

func TestInvolves(t *testing.T) {
	for _, c := range []struct {
		frame nav.Frame
		want  bool
	}{
		{nav.Frame{Receiver: alice}, true},
		{nav.Frame{Receiver: bob, Transmitter: alice}, true},
		{nav.Frame{Receiver: bob, Sent: true}, true},
		{nav.Frame{Receiver: bob}, false},
		{nav.Frame{Receiver: alice, Damaged: true}, false},
	} {
		if got := c.frame.Involves(alice); got != c.want {
			t.Errorf("%+v: got %t", c.frame, got)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range decodeCases() {
		f.Add(uint16(c.link), c.data, 0)
	}
	for _, c := range timingCases() {
		f.Add(uint16(nav.Radiotap), join(c.header, qosData(30)), 1500)
	}
	f.Fuzz(func(t *testing.T, link uint16, data []byte, wireLen int) {
		var frame nav.Frame
		if err := frame.Decode(nav.LinkType(link), slices.Clip(data), wireLen); err != nil && !frame.Damaged {
			t.Errorf("undamaged after %v", err)
		}
		if frame.Duration < 0 || frame.Duration >= 32768*us || frame.Preamble < 0 ||
			frame.Airtime < frame.Preamble || frame.Airtime > time.Second || frame.Rate < 0 {
			t.Errorf("impossible frame %+v", frame)
		}
		m := nav.NewMeter(time.Millisecond)
		m.Observe(0, &frame)
		if load := m.Load(time.Millisecond / 2); !valid(load) {
			t.Errorf("load %+v from %+v", load, frame)
		}
	})
}
