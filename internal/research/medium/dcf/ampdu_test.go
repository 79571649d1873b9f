package dcf_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

// ht is 802.11n at 65 Mb/s, which senses no farther than it decodes.
func ht() dcf.Config {
	cfg := dcf.DefaultConfigFor(dcf.Dot11n)
	cfg.MCS, cfg.SenseRange = 7, cfg.Range
	return cfg
}

// sendMany gives station 0 full packets with the numbers from 0 up, and returns the arrivals that should follow.
func (n *net) sendMany(to, count int) (want []arrival) {
	for p := range count {
		n.Station(0).Send(to, 1500, dcf.BestEffort, p)
		want = append(want, arrival{to, p})
	}
	return want
}

// data lists a station's own data frames by transmission.
func data(frames []dcf.Capture) (sent [][]dcf.Capture) {
	for _, c := range frames {
		if c.Sent && c.Kind == nav.Data {
			if c.Offset == 0 {
				sent = append(sent, nil)
			}
			sent[len(sent)-1] = append(sent[len(sent)-1], c)
		}
	}
	return sent
}

func TestAggregateExchangeTiming(t *testing.T) {
	cfg := ht()
	cfg.RTSThreshold = 2000
	n := newNet(t, cfg, line(0, 100), 1)
	frames := n.record(0)
	n.sendMany(1, 3)
	n.RunUntil(time.Second)
	var got []string
	for _, c := range *frames {
		got = append(got, fmt.Sprintf("%d bytes in %d µs, reserving %d", c.Length(), c.Airtime.Microseconds(), c.Duration.Microseconds()))
	}
	expect(t, "frames", got, []string{
		"20 bytes in 52 µs, reserving 732", "14 bytes in 44 µs, reserving 672",
		"1538 bytes in 608 µs, reserving 48", "1538 bytes in 608 µs, reserving 48", "1538 bytes in 608 µs, reserving 48",
		"32 bytes in 32 µs, reserving 0",
	})
}

func TestLimitsOfAnAggregate(t *testing.T) {
	for _, c := range []struct {
		limit                          string
		mcs, width, maxAggregate, want int
	}{
		{"5,484 µs", 0, 20, 65535, 2},
		{"5,484 µs", 7, 20, 65535, 28},
		{"its length", 7, 80, 65535, 42},
		{"the BlockAck's window", 7, 80, 1<<20 - 1, 64},
		{"no aggregation", 7, 80, 0, 1},
	} {
		cfg := dcf.DefaultConfigFor(dcf.Dot11ac)
		cfg.MCS, cfg.Width, cfg.MaxAggregate = c.mcs, c.width, c.maxAggregate
		n := newNet(t, cfg, line(0, 100), 1)
		frames := n.record(0)
		n.sendMany(1, 200)
		n.RunUntil(50 * time.Millisecond)
		expect(t, "subframes under "+c.limit, len(data(*frames)[1]), c.want)
	}
}

func TestOnlyOverlappedSubframesAreSentAgain(t *testing.T) {
	n := newNet(t, ht(), line(0, 200, 400), 1)
	frames := n.record(0)
	want := n.sendMany(1, 20)
	n.jamBriefly(2, time.Millisecond)
	n.RunUntil(4 * time.Millisecond)
	// A subframe lasts 190 µs, and the first begins at 79.
	expect(t, "passed up before the gap is filled", n.received, want[:4])
	n.RunUntil(time.Second)
	expect(t, "received", n.received, want)
	sent := data(*frames)
	expect(t, "transmissions", len(sent), 2)
	for i, c := range sent[1] {
		expect(t, "repeated", [2]int{int(c.Sequence), c.Retries}, [2]int{int(sent[0][4+i].Sequence), 1})
	}
	expect(t, "subframes repeated", len(sent[1]), 6)
}

// The jammer hits the BlockAck, at the sender alone.
func TestMissedBlockAckIsAskedForAndNothingIsRepeated(t *testing.T) {
	n := newNet(t, ht(), line(0, 200, -200), 1)
	frames := n.record(0)
	want := n.sendMany(1, 20)
	n.jamBriefly(2, 3500*µs)
	n.RunUntil(time.Second)
	var lengths []int
	for _, c := range (*frames)[20:] {
		lengths = append(lengths, c.Length())
	}
	expect(t, "frames after the A-MPDU", lengths, []int{24, 32})
	expect(t, "received", n.received, want)
	expect(t, "results", n.done, slices.Repeat([]dcf.Result{{To: 1, Delivered: true, Attempts: 1, Rate: 65 * dcf.Mbps}}, 20))
}

func TestEachSubframeIsLostByItsOwnChance(t *testing.T) {
	const packets = 5000
	cfg := ht()
	cfg.Loss, cfg.Discipline = 0.2, dcf.FIFO
	n := newNet(t, cfg, line(0, 100), 1)
	frames := n.record(1)
	want := n.sendMany(1, packets)
	n.RunUntil(time.Minute)
	var subframes, damaged float64
	for _, c := range *frames {
		if c.Kind == nav.Data {
			if subframes++; c.Damaged {
				damaged++
			}
		}
	}
	if share := damaged / subframes; math.Abs(share-cfg.Loss) > 0.02 {
		t.Errorf("%.3f of the subframes were damaged, want %v", share, cfg.Loss)
	}
	expect(t, "packets reported", len(n.done), packets)
	expect(t, "received", n.received, slices.DeleteFunc(want, func(a arrival) bool { return !n.done[a.Packet].Delivered }))
	if lost := packets - len(n.received); lost > 5 {
		t.Errorf("%d packets were given up", lost)
	}
}

// Turns alternate between two receivers, and each must still see consecutive numbers.
func TestBlockAckNamesWhatHasArrived(t *testing.T) {
	cfg := ht()
	cfg.Loss = 0.2
	n := newNet(t, cfg, line(0, 100, -100), 1)
	arrived, blockAcks := map[uint16]bool{}, 0
	n.Station(1).Tap(func(c *dcf.Capture, _ int) {
		if c.Kind == nav.Data && c.To == 1 && !c.Damaged {
			arrived[c.Sequence] = true
		}
		if !c.Sent || !c.Block {
			return
		}
		blockAcks++
		for i := range uint16(64) {
			if set := c.Bitmap>>i&1 == 1; set != arrived[c.Sequence+i] {
				t.Fatalf("the BlockAck from %d says %v of frame %d", c.Sequence, set, c.Sequence+i)
			}
		}
	})
	n.sendMany(1, 200)
	n.sendMany(2, 200)
	n.RunUntil(time.Second)
	if blockAcks < 8 {
		t.Errorf("only %d BlockAcks were sent", blockAcks)
	}
}

func TestDeadReceiverFailsItsPacketsAndNoOthers(t *testing.T) {
	for _, mcs := range []int{7, dcf.AutoMCS} {
		for _, threshold := range []int{0, dcf.RTSOff} {
			cfg := ht()
			cfg.MCS, cfg.RTSThreshold = mcs, threshold
			n := newNet(t, cfg, line(0, 10, -10), 1)
			n.Station(1).SwitchOff()
			n.sendMany(1, 10)
			want := n.sendMany(2, 10)
			n.RunUntil(time.Second)
			expect(t, "received", n.received, want)
			expect(t, "packets reported", len(n.done), 20)
			for _, r := range n.done {
				if dead := r.To == 1; r.Failed != dead || r.Delivered == dead || r.Attempts > cfg.ShortRetries {
					t.Errorf("under MCS %d and an RTS threshold of %d, a packet ends with %+v", mcs, threshold, r)
				}
			}
		}
	}
}

func TestBroadcastsGoAloneAtTheBasicRate(t *testing.T) {
	cfg := ht()
	cfg.BasicRate = 12 * dcf.Mbps
	n := newNet(t, cfg, line(0, 100), 1)
	frames := n.record(1)
	n.sendMany(dcf.Broadcast, 5)
	n.RunUntil(time.Second)
	expect(t, "frames", len(*frames), 5)
	for _, c := range *frames {
		if c.Rate != cfg.BasicRate || c.Mode != nil || c.Aggregate != 0 || c.Duration != 0 {
			t.Errorf("a broadcast went as %+v", c)
		}
	}
}
