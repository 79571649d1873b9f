package dcf_test

import (
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/motion"
)

// Station 1 sends to station 0 from 100 m. The others, which are hidden from it and from each other, begin a broadcast.
func TestAFrameNeedsItsModesLeadOverAllOtherSignals(t *testing.T) {
	for _, c := range []struct {
		name     string
		mcs      int
		others   []motion.Point
		later    time.Duration
		attempts int
	}{
		{"MCS 0 survives 3 dB", 0, []motion.Point{{X: 119}}, 100 * µs, 1},
		{"but not -2 dB", 0, []motion.Point{{X: 91}}, 100 * µs, 2},
		{"MCS 1 survives 5 dB", 1, []motion.Point{{X: 134}}, 100 * µs, 1},
		{"but not twice 4 dB", 1, []motion.Point{{X: 77, Y: 100}, {X: 77, Y: -100}}, 100 * µs, 2},
		{"MCS 3 survives 10 dB", 3, []motion.Point{{X: 178}}, 100 * µs, 1},
		{"MCS 4 does not", 4, []motion.Point{{X: 178}}, 100 * µs, 2},
		{"the stronger of two that begin together wins", 0, []motion.Point{{X: 134}}, 0, 1},
		{"unless it leads by less than a preamble needs", 0, []motion.Point{{X: 119}}, 0, 2},
		{"a signal that began earlier is only interference", 0, []motion.Point{{X: 210}}, -100 * µs, 1},
		{"but a frame that is being decoded holds the receiver", 0, []motion.Point{{X: 178}}, -100 * µs, 2},
	} {
		cfg := ht()
		cfg.MCS, cfg.Range, cfg.SenseRange = c.mcs, 190, 190
		if c.others[0].X > cfg.Range {
			cfg.SenseRange = 250
		}
		tracks := line(0, -100)
		for _, p := range c.others {
			tracks = append(tracks, motion.Fixed(p))
		}
		n := newNet(t, cfg, tracks, 1)
		for i := range c.others {
			n.sendAt(time.Millisecond+c.later, 2+i, dcf.Broadcast, 100)
		}
		n.sendAt(time.Millisecond, 1, 0, 1500)
		n.RunUntil(time.Second)
		for _, r := range n.done {
			if r.To == 0 {
				expect(t, c.name+": attempts", r.Attempts, c.attempts)
			}
		}
	}
}

func TestMoreAntennasDecodeOneOfTwoEqualFrames(t *testing.T) {
	for streams, want := range map[int]int{1: 0, 2: 0, 3: 1, 4: 1} {
		cfg := ht()
		cfg.Streams = streams
		n := newNet(t, cfg, line(0, -200, 200), 1)
		n.sendAt(time.Millisecond, 1, dcf.Broadcast, 100)
		n.sendAt(time.Millisecond, 2, dcf.Broadcast, 100)
		n.RunUntil(time.Second)
		expect(t, "frames decoded", len(n.received), want)
	}
}

// Stations 1 and 2 collide for 208 µs, and station 0 gets a packet meanwhile.
func TestEIFSFollowsOnlyAFrameWhosePreambleWasDetected(t *testing.T) {
	for later, want := range map[time.Duration]time.Duration{0: 34 * µs, 30 * µs: 94 * µs} {
		least := time.Second
		for seed := range uint64(30) {
			n := newNet(t, ht(), line(0, -200, 170), seed)
			frames := n.record(0)
			n.sendAt(time.Millisecond, 1, dcf.Broadcast, 100)
			n.sendAt(time.Millisecond+later, 2, dcf.Broadcast, 100)
			n.At(1100*µs, func() { n.Station(0).Send(1, 100, dcf.Voice, 0) })
			n.RunUntil(time.Second)
			least = min(least, own(*frames)[0].Start-1208*µs)
		}
		expect(t, "the wait after the first frame", least, want)
	}
}

func TestAnUnansweredRTSReservesNothing(t *testing.T) {
	cfg := ht()
	cfg.RTSThreshold, cfg.ShortRetries = 0, 1
	n := newNet(t, cfg, line(0, 100, 1000), 1)
	frames := n.record(1)
	n.sendMany(2, 28)
	for len(*frames) == 0 {
		n.RunUntil(n.Now() + µs)
	}
	n.sendAt(n.Now(), 1, dcf.Broadcast, 100)
	n.RunUntil(time.Second)
	if rts, next := (*frames)[0], (*frames)[1]; rts.Duration < 5*time.Millisecond || next.Start-rts.End() > 300*µs {
		t.Errorf("after %+v came %+v", rts, next)
	}
}
