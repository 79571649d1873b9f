package capture_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"mcrd/internal/capture"
	"mcrd/pkg/nav"
)

const ms = time.Millisecond

func words(values ...uint32) (b []byte) {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint32(b, v)
	}
	return b
}

// cts is a bare frame that reserves 5 ms, with two more bytes to fill a word.
const cts = "\xc4\x00\x88\x13\x02\x00\x00\x00\x00\x01\x00\x00"

func pcapHeader(snapLen, link uint32) []byte { return words(0xa1b2c3d4, 0x40002, 0, 0, snapLen, link) }

func record(at time.Duration) []byte {
	return append(words(uint32(at/time.Second), uint32(at%time.Second/time.Microsecond), 12, 12), cts...)
}

// pcap has a CTS at each of the times.
func pcap(times ...time.Duration) []byte {
	file := pcapHeader(65535, 105)
	for _, at := range times {
		file = append(file, record(at)...)
	}
	return file
}

func block(kind uint32, body ...[]byte) []byte {
	b := slices.Concat(body...)
	return slices.Concat(words(kind, uint32(12+len(b))), b, words(uint32(12+len(b))))
}

func section() []byte { return block(0x0a0d0d0a, words(0x1a2b3c4d, 1, math.MaxUint32, math.MaxUint32)) }

func iface(link uint32, options ...uint32) []byte { return block(1, words(link, 0), words(options...)) }

func packet(iface uint32, at time.Duration) []byte {
	micros := uint64(at / time.Microsecond)
	return block(6, words(iface, uint32(micros>>32), uint32(micros), 12, 12), []byte(cts))
}

func zipped(data []byte) []byte {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write(data)
	w.Close()
	return b.Bytes()
}

func measure(t *testing.T, file []byte, interval time.Duration) *capture.Result {
	t.Helper()
	result, err := capture.Measure(bytes.NewReader(file), interval)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// twoFrames are captures that hold the same two frames.
func twoFrames() map[string][]byte {
	both := slices.Concat(record(0), record(10*ms))
	ng := slices.Concat(section(), iface(105), packet(0, 0), packet(0, 10*ms))
	return map[string][]byte{
		"pcap":                   pcap(0, 10*ms),
		"pcapng":                 ng,
		"gzipped pcap":           zipped(pcap(0, 10*ms)),
		"gzipped pcapng":         zipped(ng),
		"snap length 0":          append(pcapHeader(0, 105), both...),
		"snap length 4 GB":       append(pcapHeader(math.MaxUint32, 105), both...),
		"flags in the link type": append(pcapHeader(65535, 1<<26|105), both...),
		"original length short":  slices.Concat(pcap(0), words(0, 10000, 12, 4), []byte(cts)),
		"nanoseconds":            slices.Concat(words(0xa1b23c4d, 0x40002, 0, 0, 0, 105), record(0), words(0, 1e7, 12, 12), []byte(cts)),
		"modified pcap":          slices.Concat(words(0xa1b2cd34, 0x40002, 0, 0, 0, 105), words(0, 0, 12, 12, 3, 4), []byte(cts), words(0, 1e4, 12, 12, 3, 4), []byte(cts)),
		"ticks of 1/128 s":       slices.Concat(section(), iface(105, 1<<16|9, 0x87), packet(0, 0), packet(0, time.Microsecond)),
		"obsolete blocks":        slices.Concat(section(), iface(105), packet(0, 0), block(2, words(7<<16, 0, 10000, 12, 12), []byte(cts))),
		"two sections":           slices.Concat(section(), iface(105), packet(0, 0), section(), iface(105), packet(0, 10*ms)),
		"a large unknown block":  slices.Concat(section(), iface(105), packet(0, 0), block(10, make([]byte, 400<<10)), packet(0, 10*ms)),
	}
}

func TestFormsReadAlike(t *testing.T) {
	want := nav.Totals{Frames: 2, CTS: 2, NAV: 10 * ms, Airtime: 10 * ms}
	for name, file := range twoFrames() {
		result, err := capture.Measure(iotest.OneByteReader(bytes.NewReader(file)), 0)
		if err != nil || len(result.Radios) != 1 || result.Totals() != want {
			t.Errorf("%s: %+v, error %v", name, result, err)
		}
	}
}

func TestEveryCutIsNoticed(t *testing.T) {
	for _, parts := range [][][]byte{
		{pcap(), record(0), record(ms)},
		{section(), iface(105), block(5, words(0, 0, 0)), packet(0, 0), packet(0, ms)},
	} {
		var whole []byte
		for i, part := range parts {
			for n := 4; n < len(part); n++ {
				result, err := capture.Measure(bytes.NewReader(slices.Concat(whole, part[:n])), 0)
				if !errors.Is(err, capture.ErrCutShort) || (result == nil) != (i == 0) {
					t.Fatalf("cut %d bytes into part %d: %+v, error %v", n, i, result, err)
				}
				if i == len(parts)-1 && result.Totals().Frames != 1 {
					t.Fatalf("cut %d bytes into the second packet: %+v", n, result.Totals())
				}
			}
			whole = append(whole, part...)
			measure(t, whole, 0)
		}
		for file, n := zipped(whole), 2; n < len(file); n++ {
			if _, err := capture.Measure(bytes.NewReader(file[:n]), 0); !errors.Is(err, capture.ErrCutShort) {
				t.Fatalf("gzip cut to %d of %d bytes: error %v", n, len(file), err)
			}
		}
	}
}

type badFile struct {
	file []byte
	kind error
	text string
}

func badFiles() []badFile {
	ng := func(blocks ...[]byte) []byte { return slices.Concat(section(), slices.Concat(blocks...)) }
	badSum := zipped(pcap(0))
	badSum[len(badSum)-5]++
	return []badFile{
		{nil, capture.ErrNotCapture, "empty"},
		{[]byte("hello\x1b"), capture.ErrNotCapture, `"hello\x1b"`},
		{zipped([]byte("hello")), capture.ErrNotCapture, `"hello"`},
		{[]byte("BZh9...."), capture.ErrNotCapture, "bzcat"},
		{zipped(zipped(pcap(0))), capture.ErrNotCapture, "compressed twice"},
		{pcapHeader(0, 1), capture.ErrNotWiFi, "Ethernet (1); capture on an interface in monitor mode"},
		{pcapHeader(0, 276), capture.ErrNotWiFi, "Linux cooked v2 (276)"},
		{ng(iface(256+127), packet(0, 0)), capture.ErrNotWiFi, "unknown (383)"},
		{ng(iface(1)), capture.ErrNotWiFi, "Ethernet"},
		{append(pcapHeader(0, 192), words(0, 0, 8, 8, 8<<16, 1)...), capture.ErrNotWiFi, "PPI"},
		{append(pcap(0), words(0, 0, 1<<31, 1<<31)...), capture.ErrCorrupt, "packet 2: the capture is corrupt: a packet claims 2147483648 bytes"},
		{badSum, capture.ErrCorrupt, "checksum"},
		{ng(words(6, 0, 0)), capture.ErrCorrupt, "claims 0 bytes"},
		{ng(words(6, 1<<30, 0)), capture.ErrCorrupt, "the limit is"},
		{ng(words(6, 12, 16)), capture.ErrCorrupt, "two ends"},
		{ng(iface(105), block(6, words(0, 0, 0, 1<<31, 0))), capture.ErrCorrupt, "too short"},
		{ng(iface(105), block(3, words(1<<31))), capture.ErrCorrupt, "too short"},
		{ng(iface(105), packet(1<<31, 0)), capture.ErrCorrupt, "not described"},
		{ng(iface(105, 99<<16|2, 0)), capture.ErrCorrupt, "too short"},
		{ng(iface(105, 1<<16|14, 0)), capture.ErrCorrupt, "offset"},
		{ng(block(3, words(0))), capture.ErrCorrupt, "not described"},
		{ng(iface(105, 1<<16|9, 64)), capture.ErrCorrupt, "time resolution"},
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for _, c := range badFiles() {
		_, err := capture.Measure(bytes.NewReader(c.file), 0)
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.text) {
			t.Errorf("got %v; want %v with %q", err, c.kind, c.text)
		}
	}
}

func TestLimits(t *testing.T) {
	radios := section()
	for i := range uint32(300) {
		radios = slices.Concat(radios, iface(105), packet(i, 0))
	}
	for text, file := range map[string][]byte{
		"more than 256 radios": radios,
		"bytes to describe":    append(section(), bytes.Repeat(iface(105), 60_000)...),
	} {
		if _, err := capture.Measure(bytes.NewReader(file), 0); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}

func TestEachRadioHasItsOwnClock(t *testing.T) {
	const later = 20 * 365 * 24 * time.Hour
	result := measure(t, slices.Concat(section(), iface(105, 4<<16|2, 0x306e6f6d), iface(1), iface(105),
		packet(0, 0), packet(2, later), packet(1, 0), packet(0, 5*ms), packet(2, later+15*ms)), 0)
	if len(result.Radios) != 2 || result.Skipped != 1 {
		t.Fatalf("got %+v", result)
	}
	a, b := result.Radios[0], result.Radios[1]
	if a.Name != "mon0" || a.Span != 10*ms || a.Mean().NAV != 1 || b.Index != 2 || b.Span != 20*ms || b.Mean().NAV != 0.5 {
		t.Errorf("got %+v and %+v", a, b)
	}
}

func TestSeries(t *testing.T) {
	var times []time.Duration // 50% for 100 s, nothing for 100 s, then 25% for 100 s
	for at := time.Duration(0); at < 300*time.Second; at += 10 * ms {
		if at < 100*time.Second || at >= 200*time.Second && at%(20*ms) == 0 {
			times = append(times, time.Hour+at)
		}
	}
	for asked, interval := range map[time.Duration]time.Duration{0: 500 * ms, 20 * time.Second: 20 * time.Second} {
		r := measure(t, pcap(times...), asked).Radios[0]
		if r.Interval != interval || len(r.Series) != int(300*time.Second/interval) {
			t.Fatalf("%d points of %v, want an interval of %v", len(r.Series), r.Interval, interval)
		}
		for _, p := range r.Series {
			if want := [3]float64{0.5, 0, 0.25}[p.Start/(100*time.Second)]; math.Abs(p.NAV-want) > 0.01 {
				t.Fatalf("got %+v, want %v", p, want)
			}
		}
	}
}

func TestSeriesKeepsTimeThatOverflowsAnInterval(t *testing.T) {
	var got []float64
	for _, p := range measure(t, pcap(0, 8*ms), 2*ms).Radios[0].Series {
		got = append(got, p.NAV)
	}
	if want := []float64{1, 1, 0.5, 0, 1}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestJoinedCapturesRunOn(t *testing.T) {
	r := measure(t, pcap(time.Hour, time.Hour+time.Second, 0, time.Second), 0).Radios[0]
	if r.Span != 2005*ms || r.NAV != 15*ms {
		t.Errorf("span %v and NAV %v", r.Span, r.NAV)
	}
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	for name, add := range map[string]func([]byte, time.Duration) []byte{
		"pcap":   func(file []byte, at time.Duration) []byte { return append(file, record(at)...) },
		"pcapng": func(file []byte, at time.Duration) []byte { return append(file, packet(0, at)...) },
	} {
		file := pcap()
		if name == "pcapng" {
			file = append(section(), iface(105)...)
		}
		for i := range 200_000 {
			file = add(file, time.Duration(i)*time.Minute)
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		measure(t, file, 0)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("%s: allocated %d bytes for a file of %d", name, used, len(file))
		}
	}
}

func FuzzMeasure(f *testing.F) {
	for _, file := range twoFrames() {
		f.Add(file[:min(len(file), 1000)])
	}
	for _, c := range badFiles() {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		result, err := capture.Measure(bytes.NewReader(file), 0)
		if result == nil {
			if err == nil || errors.Is(err, io.EOF) {
				t.Fatalf("no result, and error %v", err)
			}
			return
		}
		for _, r := range result.Radios {
			if len(r.Series) > 600 || r.Span < 0 || r.NAV < 0 || r.Airtime < 0 {
				t.Errorf("%d points over %v, totals %+v", len(r.Series), r.Span, r.Totals)
			}
			for _, p := range r.Series {
				if !(p.NAV >= 0 && p.NAV <= 1 && p.Airtime >= 0 && p.Airtime <= 1) || p.Length < 0 {
					t.Errorf("point %+v", p)
				}
			}
		}
	})
}
