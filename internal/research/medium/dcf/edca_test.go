package dcf_test

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
)

const sifs, shortSlot = 16 * µs, 9 * µs

// Station 1 gets a packet during a broadcast of station 0's.
func TestEachCategoryHasItsAIFSAndWindow(t *testing.T) {
	for category, want := range map[dcf.Category][2]time.Duration{ // AIFSN, and AIFSN + CWmin
		dcf.Background: {7, 22}, dcf.BestEffort: {3, 18}, dcf.Video: {2, 9}, dcf.Voice: {2, 5},
	} {
		var slots []time.Duration
		for seed := range uint64(200) {
			n := newNet(t, ht(), line(0, 100), seed)
			frames := n.record(1)
			n.sendAt(0, 0, dcf.Broadcast, 1000)
			n.At(500*µs, func() { n.Station(1).Send(0, 100, category, 0) })
			n.RunUntil(time.Second)
			slots = append(slots, ((*frames)[1].Start-(*frames)[0].End()-sifs)/shortSlot)
		}
		expect(t, "slots waited", [2]time.Duration{slices.Min(slots), slices.Max(slots)}, want)
	}
}

// Station 1 interrupts the backoff between two broadcasts of station 0's, just after AIFS.
func TestEDCACountsASlotAtItsStart(t *testing.T) {
	const frame, aifs = 208 * µs, 43 * µs
	frozen := 0
	for seed := range uint64(20) {
		second := func(interrupt bool) time.Duration {
			n := newNet(t, ht(), line(0, 100), seed)
			frames := n.record(0)
			n.sendAt(time.Millisecond, 0, dcf.Broadcast, 100)
			n.sendAt(time.Millisecond, 0, dcf.Broadcast, 100)
			if interrupt {
				n.sendAt(time.Millisecond+frame+aifs+µs, 1, dcf.Broadcast, 100)
			}
			n.RunUntil(time.Second)
			return own(*frames)[1].Start - time.Millisecond
		}
		if alone := second(false); alone > frame+aifs {
			frozen++
			expect(t, "delay", second(true)-alone, µs+frame+aifs-shortSlot)
		}
	}
	if frozen == 0 {
		t.Error("no backoff was long enough to interrupt")
	}
}

func TestUrgentPacketsPassQueuedOnes(t *testing.T) {
	for _, discipline := range []dcf.Discipline{dcf.FIFO, dcf.FQCoDel} {
		cfg := ht()
		cfg.Discipline = discipline
		n := newNet(t, cfg, line(0, 100), 1)
		want := n.sendMany(1, 100)
		n.At(time.Millisecond, func() { n.Station(0).Send(1, 100, dcf.Voice, -1) })
		n.RunUntil(time.Second)
		expect(t, "received after the A-MPDU on the air", n.received, slices.Insert(want, 28, arrival{1, -1}))
	}
}

func TestVoiceInterruptsTheRetriesOfData(t *testing.T) {
	n := newNet(t, ht(), line(0, 100, -100), 1)
	n.Station(1).SwitchOff()
	n.sendMany(1, 28)
	n.At(time.Millisecond, func() { n.Station(0).Send(2, 100, dcf.Voice, -1) })
	n.RunUntil(6 * time.Millisecond)
	expect(t, "received", n.received, []arrival{{2, -1}})
	n.RunUntil(time.Second)
	expect(t, "packets reported", len(n.done), 29)
}

func TestAMoreUrgentCategoryWinsTheChannelMoreOften(t *testing.T) {
	for lower := dcf.Background; lower < dcf.Voice; lower++ {
		n := newNet(t, ht(), line(0, 100, 200), 1)
		for id := range 2 {
			n.refill[id] = func() { n.Station(id).Send(2, 1000, lower+dcf.Category(id), id) }
			n.refill[id]()
		}
		n.RunUntil(time.Second)
		var turns [2]int
		for _, a := range n.received {
			turns[a.Packet]++
		}
		if turns[0] == 0 || 2*turns[1] < 3*turns[0] {
			t.Errorf("category %d and the next had %v turns", lower, turns)
		}
	}
}
