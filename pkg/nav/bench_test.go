package nav_test

import (
	"encoding/binary"
	"testing"
	"time"

	"mcrd/pkg/nav"
)

// exchange is RTS, CTS, 1500 bytes of HT data and ACK, each with its FCS and the
// header that mac80211 writes for a radio with two antennas.
func exchange() [4][]byte {
	const common, antenna = 1 | 1<<1 | 1<<3 | 1<<5 | 1<<14 | 1<<29 | 1<<31, 1<<5 | 1<<11
	header := func(present uint32, rate byte, mcs ...byte) []byte {
		return radiotap(le32(common|present), le32(antenna|1<<29|1<<31), le32(antenna),
			le64(0), []byte{0x10, rate}, le16(5180), le16(0x140), []byte{200, 0}, le16(0), mcs, []byte{200, 0, 200, 1})
	}
	ack := cts(0)
	ack[0] = 0xd4
	return [4][]byte{
		join(header(1<<2, 48), withFCS(rts(328))),
		join(header(1<<2, 48), withFCS(cts(284))),
		join(header(1<<19, 0, 0x07, 0, 7), withFCS(qosData(1496))),
		join(header(1<<2, 48), withFCS(ack)),
	}
}

// player returns a function that decodes and observes the next frame of an endless run of exchanges.
func player(tb testing.TB, m *nav.Meter) func() {
	const tsftAt, period = 16, 500
	frames, offsets := exchange(), [4]uint64{1, 45, 105, 329}
	var f nav.Frame
	var n uint64
	return func() {
		data, tsft := frames[n%4], n/4*period+offsets[n%4]
		n++
		binary.LittleEndian.PutUint64(data[tsftAt:], tsft)
		if err := f.Decode(nav.Radiotap, data, len(data)); err != nil || f.Damaged || f.Airtime == 0 {
			tb.Fatalf("error %v, frame %+v", err, f)
		}
		m.Observe(time.Duration(tsft)*us, &f)
	}
}

func TestNoAllocation(t *testing.T) {
	m := nav.NewMeter(0)
	play := player(t, m)
	if n := testing.AllocsPerRun(1, func() {
		for range 1000 {
			play()
			m.Load(time.Second)
		}
	}); n != 0 {
		t.Errorf("%v allocations in 1000 frames", n)
	}
}

// BenchmarkDecodeAndObserve is the whole path of a captured frame, with its FCS checked.
func BenchmarkDecodeAndObserve(b *testing.B) {
	play := player(b, nav.NewMeter(0))
	b.ReportAllocs()
	for b.Loop() {
		play()
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds()/1e6, "Mframes/s")
}

// BenchmarkObserve is the cost of a simulated frame, or of a second Meter.
func BenchmarkObserve(b *testing.B) {
	const period = 500 * us
	ends := [4]time.Duration{28 * us, 72 * us, 332 * us, 376 * us}
	frames := [4]nav.Frame{
		{Kind: nav.RTS, Transmitter: alice, Airtime: 28 * us, Preamble: 20 * us, Duration: 348 * us},
		{Kind: nav.CTS, Receiver: alice, Airtime: 28 * us, Preamble: 20 * us, Duration: 304 * us},
		{Kind: nav.Data, Transmitter: alice, Airtime: 244 * us, Preamble: 20 * us, Duration: 44 * us},
		{Kind: nav.ACK, Receiver: alice, Airtime: 28 * us, Preamble: 20 * us},
	}
	m, n := nav.NewMeter(0), uint(0)
	b.ReportAllocs()
	for b.Loop() {
		f, now := &frames[n%4], time.Duration(n/4)*period+ends[n%4]
		f.TSFT = uint64((now - f.Airtime + f.Preamble) / us)
		m.Observe(now, f)
		n++
	}
}
