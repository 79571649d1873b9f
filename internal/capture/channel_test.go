package capture_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/capture"
)

// A station makes a channel busy with reservations of 1 ms.
type station struct {
	mhz   uint16
	dwell time.Duration // of the radio on its channel
	// idle gives the time from one reservation to the next. It is nil on a silent channel.
	idle func(*rand.Rand) time.Duration
}

func steady(busy float64) func(*rand.Rand) time.Duration {
	return func(r *rand.Rand) time.Duration { return time.Duration(r.ExpFloat64() * (1/busy - 1) * float64(ms)) }
}

func beacons(*rand.Rand) time.Duration { return 101 * ms }

// tunedCTS is a record of a CTS that reserves 1 ms, behind a radiotap header that names its channel.
func tunedCTS(at time.Duration, mhz uint16) []byte {
	return slices.Concat(words(uint32(at/time.Second), uint32(at%time.Second/time.Microsecond), 24, 24),
		words(12<<16, 1<<3, uint32(mhz)), []byte("\xc4\x00\xe8\x03"+cts[4:]))
}

// hopping captures some rounds of the stations' channels, and returns how busy each truly was.
func hopping(random *rand.Rand, rounds int, stations []station) (file []byte, busy map[int]float64) {
	file, busy = pcapHeader(0, 127), map[int]float64{}
	var now time.Duration
	for range rounds {
		for _, s := range stations {
			end := now + s.dwell
			if s.idle != nil {
				phase := time.Duration(random.Float64() * float64(s.idle(random)))
				for at := now + phase; at+ms <= end; at += ms + s.idle(random) {
					file = append(file, tunedCTS(at, s.mhz)...)
					busy[int(s.mhz)] += float64(ms) / float64(s.dwell) / float64(rounds)
				}
			}
			now = end
		}
	}
	return file, busy
}

func TestEachChannelIsMeasuredOverItsOwnTime(t *testing.T) {
	const dwell = 200 * ms
	for name, stations := range map[string][]station{
		"one channel":         {{5180, dwell, steady(0.4)}},
		"three":               {{2462, dwell, steady(0.2)}, {2412, dwell, steady(0.06)}, {2437, dwell, steady(0.8)}},
		"busy beside beacons": {{2412, dwell, beacons}, {2437, dwell, steady(0.9)}},
		"a frame a visit":     {{2412, 102 * ms, beacons}, {2437, 102 * ms, steady(0.7)}},
		"uneven dwells":       {{2412, 50 * ms, steady(0.7)}, {5180, 500 * ms, steady(0.1)}, {5200, dwell, steady(0.5)}},
		"silent channels":     {{2412, dwell, steady(0.8)}, {2417, dwell, nil}, {2422, dwell, nil}, {2437, dwell, steady(0.3)}, {2442, dwell, nil}},
		"bursts": {{2412, dwell, steady(0.5)}, {2437, dwell, func(r *rand.Rand) time.Duration {
			return time.Duration(r.IntN(50)/49) * dwell // about 50 in a row, and then none
		}}},
	} {
		for seed := range uint64(20) {
			file, want := hopping(rand.New(rand.NewPCG(seed, 0)), 8+int(seed), stations)
			got := measure(t, file, 0).Channels()
			if len(got) != len(want) || !slices.IsSortedFunc(got, func(a, b capture.Channel) int { return a.Frequency - b.Frequency }) {
				t.Fatalf("%s: channels %+v, want %v", name, got, want)
			}
			for _, c := range got {
				if math.Abs(c.Busy()-want[c.Frequency]) > 0.05 {
					t.Errorf("%s, seed %d: %d MHz is %.3f busy, want %.3f", name, seed, c.Frequency, c.Busy(), want[c.Frequency])
				}
			}
		}
	}
}

func TestShortCaptureOfOneChannel(t *testing.T) {
	file := slices.Concat(pcapHeader(0, 127), tunedCTS(0, 5180), tunedCTS(4*ms, 5180), tunedCTS(8*ms, 5180))
	if got, want := measure(t, file, 0).Channels(), []capture.Channel{{5180, 3 * ms, 12 * ms}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRadiosOnOneChannelAddUp(t *testing.T) {
	result := capture.Result{Radios: []capture.Radio{
		{Channels: []capture.Channel{{2437, ms, 10 * ms}}},
		{Channels: []capture.Channel{{2412, 2 * ms, 4 * ms}, {2437, 9 * ms, 30 * ms}}},
	}}
	if got, want := result.Channels(), []capture.Channel{{2412, 2 * ms, 4 * ms}, {2437, 10 * ms, 40 * ms}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
