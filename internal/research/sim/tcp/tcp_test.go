package tcp

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/event"
)

const receiveWindow = 20

const roundTrip = 100 * time.Millisecond

// A path joins a sender to a receiver with a fixed delay, and records the data sent.
type path struct {
	queue    *event.Queue
	sender   *Sender
	receiver *Receiver
	sent     []departure
	fresh    int64
}

type departure struct {
	Segment

	at time.Duration
}

// newPath starts a transfer. relay sees each segment in either direction, and may mark or lose it.
func newPath(ecn bool, relay func(*Segment) (lost bool)) *path {
	p := &path{queue: new(event.Queue)}
	carry := func(seg Segment, arrive func(Segment)) {
		if !relay(&seg) {
			p.queue.At(p.queue.Now()+roundTrip/2, func() { arrive(seg) })
		}
	}
	p.receiver = NewReceiver(func(ack Segment) { carry(ack, p.sender.Receive) })
	p.sender = NewSender(p.queue, receiveWindow, ecn, func(seg Segment) {
		p.sent = append(p.sent, departure{seg, p.queue.Now()})
		carry(seg, func(seg Segment) {
			if p.receiver.Receive(seg) {
				p.fresh++
			}
		})
	})
	p.sender.Start()
	return p
}

func lose(seqs ...int64) func(*Segment) bool {
	return func(seg *Segment) bool { return !seg.Ack && !seg.Retransmit && slices.Contains(seqs, seg.Seq) }
}

// rounds runs for n round trips and returns the segments sent in each.
func (p *path) rounds(n int) []int {
	start, before := int(p.queue.Now()/roundTrip), 0
	if p.queue.Now() > 0 {
		start, before = start+1, len(p.sent)
	}
	p.queue.RunUntil(time.Duration(start+n)*roundTrip - 1)
	counts := make([]int, n)
	for _, d := range p.sent[before:] {
		counts[int(d.at/roundTrip)-start]++
	}
	return counts
}

func (p *path) retransmissions() (again []departure) {
	for _, d := range p.sent {
		if d.Retransmit {
			again = append(again, d)
		}
	}
	return again
}

func expect[T comparable](t *testing.T, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func resent(seq int64, at time.Duration) departure {
	return departure{Segment{Seq: seq, Retransmit: true}, at}
}

func TestSlowStartDoublesUpToTheWindowAndRestarts(t *testing.T) {
	p := newPath(false, lose())
	expect(t, p.rounds(6), 2, 4, 8, 16, 20, 20)
	p.sender.RestartSlowStart()
	p.rounds(1)
	if p.sender.cwnd != receiveWindow {
		t.Errorf("the window is %d after twenty acknowledgements in slow start", p.sender.cwnd)
	}
	p.sender.RestartSlowStart()
	if p.sender.cwnd != initialWindow {
		t.Errorf("the window is %d after a restart", p.sender.cwnd)
	}
}

func TestRFC6582RepairsOneLossARoundAndHalvesOnce(t *testing.T) {
	p := newPath(false, lose(50, 53, 56))
	got := p.rounds(14)
	expect(t, p.retransmissions(), resent(50, 6*roundTrip), resent(53, 7*roundTrip), resent(56, 8*roundTrip))
	if last := got[len(got)-1]; p.sender.ssthresh != 10 || last <= 10 || last != got[len(got)-2]+1 {
		t.Errorf("threshold %d, rounds %v; want growth by one from 10", p.sender.ssthresh, got)
	}
}

func TestRFC6298BacksOffToAMinute(t *testing.T) {
	p := newPath(false, func(*Segment) bool { return true })
	p.queue.RunUntil(200 * time.Second)
	var want []departure
	for _, at := range []int{1, 3, 7, 15, 31, 63, 123, 183} {
		want = append(want, resent(0, time.Duration(at)*time.Second))
	}
	expect(t, p.retransmissions(), want...)
}

func TestRFC6298Estimates(t *testing.T) {
	e := estimator{timeout: minTimeout}
	var got []time.Duration
	for _, rtt := range []time.Duration{800 * time.Millisecond, 1600 * time.Millisecond} {
		e.sample(rtt)
		got = append(got, e.timeout)
	}
	expect(t, got, 2400*time.Millisecond, 2900*time.Millisecond)
}

func TestRFC3168HalvesOnceForAWindowOfMarks(t *testing.T) {
	p := newPath(true, func(seg *Segment) bool {
		seg.CE = seg.ECT && seg.Seq >= 50 && seg.Seq < 60
		return false
	})
	expect(t, p.rounds(10)[5:], 20, 10, 11, 12, 13)
	expect(t, p.retransmissions())
}

func TestRFC3168WaitsForTheTimerAtTheSmallestWindow(t *testing.T) {
	p := newPath(true, func(seg *Segment) bool {
		seg.CE = seg.ECT
		return false
	})
	p.queue.RunUntil(22 * time.Second)
	if n := len(p.sent); n < 18 || n > 25 || p.retransmissions() != nil {
		t.Errorf("%d segments, of which %v again; want about one a second", n, p.retransmissions())
	}
}

func TestAStoppedSenderIsSilent(t *testing.T) {
	p := newPath(false, lose(5))
	p.rounds(2)
	p.sender.Stop()
	if got := p.rounds(50); slices.Max(got) != 0 {
		t.Errorf("sent %v", got)
	}
}

func TestEverythingArrivesOnceThroughLossAndMarks(t *testing.T) {
	for seed := range uint64(40) {
		rng, loss := rand.New(rand.NewPCG(seed, 0)), float64(seed)/200
		p := newPath(seed%2 == 0, func(seg *Segment) bool {
			seg.CE = seg.ECT && rng.Float64() < loss
			return rng.Float64() < loss
		})
		p.queue.RunUntil(time.Minute)
		loss = 0
		before := p.sender.high
		p.queue.RunUntil(3 * time.Minute)
		p.sender.Stop()
		p.queue.RunUntil(4 * time.Minute)
		if n := p.receiver.next; n < before+1000 || n != p.fresh || n != p.sender.high {
			t.Errorf("seed %d: %d sent (%d under loss), %d fresh, %d in order", seed, p.sender.high, before, p.fresh, n)
		}
	}
}
