package dcf_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

const slot, difs, eifs = 20 * µs, 50 * µs, 364 * µs

// basicAccess has no RTS, and senses no farther than it decodes.
func basicAccess() dcf.Config {
	cfg := dcf.DefaultConfig()
	cfg.RTSThreshold, cfg.SenseRange = dcf.RTSOff, cfg.Range
	return cfg
}

func expect[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func own(frames []dcf.Capture) []dcf.Capture {
	return slices.DeleteFunc(frames, func(c dcf.Capture) bool { return !c.Sent })
}

func TestExchangeTiming(t *testing.T) {
	ofdm := dcf.DefaultConfig()
	ofdm.Standard, ofdm.DataRate, ofdm.BasicRate = dcf.Dot11a, 54*dcf.Mbps, 24*dcf.Mbps
	for cfg, want := range map[dcf.Config][]string{ // start + airtime, and Duration, in µs
		dcf.DefaultConfig(): {"0+352 4974", "362+304 4660", "676+4336 314", "5022+304 0"},
		ofdm:                {"0+28 280", "44+28 236", "88+176 44", "280+28 0"},
	} {
		n := newNet(t, cfg, line(0, 100, 200), 1)
		frames := n.record(2)
		n.sendAt(0, 0, 1, 1000)
		n.RunUntil(time.Second)
		var got []string
		for _, c := range *frames {
			got = append(got, fmt.Sprintf("%d+%d %d", c.Start.Microseconds(), c.Airtime.Microseconds(), c.Duration.Microseconds()))
		}
		expect(t, "frames", got, want)
		expect(t, "result", n.done, []dcf.Result{{To: 1, Delivered: true, Attempts: 1, Rate: cfg.DataRate}})
		expect(t, "overheard", n.overheard, []arrival{{2, 0}})
	}
}

func TestBroadcastIsSentOnceAtBasicRate(t *testing.T) {
	n := newNet(t, dcf.DefaultConfig(), line(0, 250, 251), 1)
	n.sendAt(0, 0, dcf.Broadcast, 100)
	n.RunUntil(time.Second)
	expect(t, "received", n.received, []arrival{{1, 0}})
	expect(t, "result", n.done, []dcf.Result{{To: dcf.Broadcast, Attempts: 1, Rate: dcf.Mbps}})
	expect(t, "transmissions", n.Transmissions(), 1)
}

// Station 1 gets a packet during a broadcast that lasts 1280 µs.
func TestWaitAfterFrame(t *testing.T) {
	for distance, space := range map[float64]time.Duration{200: difs, 500: eifs} {
		seen := map[time.Duration]bool{}
		for seed := range uint64(400) {
			n := newNet(t, dcf.DefaultConfig(), line(0, distance), seed)
			frames := n.record(1)
			n.sendAt(0, 0, dcf.Broadcast, 100)
			n.sendAt(µs, 1, dcf.Broadcast, 100)
			n.RunUntil(time.Second)
			backoff := own(*frames)[0].Start - 1280*µs - space
			if seen[backoff] = true; backoff < 0 || backoff > 31*slot || backoff%slot != 0 {
				t.Fatalf("at %v m the backoff after %v is %v", distance, space, backoff)
			}
		}
		expect(t, "different backoffs", len(seen), 32)
	}
}

// Both packets of station 0 are ready at once or, for the backoff that follows a transmission
// with none waiting, the second comes just after DIFS. Station 1 interrupts after 2.5 slots.
func TestBackoffFreezesAndResumes(t *testing.T) {
	const frame = 1280 * µs
	for _, ready := range []time.Duration{0, frame + difs + µs} {
		second := func(seed uint64, interrupt bool) time.Duration {
			n := newNet(t, basicAccess(), line(0, 100), seed)
			frames := n.record(0)
			n.sendAt(0, 0, dcf.Broadcast, 100)
			n.sendAt(ready, 0, dcf.Broadcast, 100)
			if interrupt {
				n.sendAt(frame+difs+5*slot/2, 1, dcf.Broadcast, 100)
			}
			n.RunUntil(time.Second)
			return own(*frames)[1].Start
		}
		frozen := 0
		for seed := range uint64(20) {
			if alone := second(seed, false); alone > frame+difs+2*slot {
				frozen++
				expect(t, "delay", second(seed, true)-alone, slot/2+frame+difs)
			}
		}
		if frozen == 0 {
			t.Error("no backoff was long enough to interrupt")
		}
	}
}

func TestNAVSilencesHiddenStation(t *testing.T) {
	cfg := basicAccess()
	cfg.RTSThreshold = 0
	n := newNet(t, cfg, line(0, 200, 400, 600), 1)
	frames := n.record(2)
	n.sendAt(0, 0, 1, 1000)
	n.sendAt(1000*µs, 3, 2, 100)
	n.sendAt(1000*µs, 2, 3, 100)
	n.RunUntil(time.Second)
	// Neither its own RTS nor a CTS for station 3 may come before the ACK has ended.
	if first := own(*frames)[0]; first.Start < 5326*µs {
		t.Errorf("station 2 sent %+v", first)
	}
	expect(t, "attempts of station 0", n.done[0].Attempts, 1)
}

func TestShortRetryLimit(t *testing.T) {
	var longest [7]time.Duration
	for seed := range uint64(100) {
		n := newNet(t, dcf.DefaultConfig(), line(0, 300), seed)
		frames := n.record(0)
		n.sendAt(0, 0, 1, 100)
		n.RunUntil(time.Second)
		expect(t, "result", n.done, []dcf.Result{{To: 1, Failed: true, Attempts: 7, Rate: 2 * dcf.Mbps}})
		for i, c := range *frames {
			if c.Kind != nav.RTS || c.Retries != i || c.Failed != (i == 6) {
				t.Fatalf("frame %d is %+v", i, c)
			}
			if i > 0 {
				longest[i] = max(longest[i], c.Start-(*frames)[i-1].End()-eifs)
			}
		}
	}
	for i, window := range []time.Duration{63 * slot, 127 * slot, 255 * slot, 511 * slot, 1023 * slot, 1023 * slot} {
		if got := longest[i+1]; got > window || got < window*3/4 {
			t.Errorf("retry %d waits up to %v; its window is %v", i+1, got, window)
		}
	}
}

func TestLongRetryLimit(t *testing.T) {
	cfg := basicAccess()
	cfg.RTSThreshold = 0
	n := newNet(t, cfg, line(0, 200, 400), 1)
	// A jammer that only the receiver senses hits every data frame.
	n.Station(0).Tap(func(c *dcf.Capture, _ int) {
		if c.Kind == nav.CTS {
			n.jamBriefly(2, c.At+100*µs)
		}
	})
	n.sendAt(0, 0, 1, 1000)
	n.RunUntil(time.Second)
	expect(t, "result", n.done, []dcf.Result{{To: 1, Failed: true, Attempts: 4, Rate: 2 * dcf.Mbps}})
}

func TestDuplicatesAreFiltered(t *testing.T) {
	n := newNet(t, basicAccess(), line(0, 200, -200), 1)
	// A jammer that only the sender senses hits every ACK.
	n.Station(1).Tap(func(c *dcf.Capture, _ int) {
		if c.Kind == nav.Data {
			n.jamBriefly(2, c.At+100*µs)
		}
	})
	n.sendAt(0, 0, 1, 1000)
	n.RunUntil(time.Second)
	expect(t, "result", n.done, []dcf.Result{{To: 1, Failed: true, Delivered: true, Attempts: 7, Rate: 2 * dcf.Mbps}})
	expect(t, "received", n.received, []arrival{{1, 0}})
}
