package dcf_test

import (
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/test/testenv"
)

// A datagram is a packet of a flow, and what became of it.
type datagram struct {
	flow            uint32
	sent, delay     time.Duration
	capable, marked bool
	dropped         bool
}

// A bottleneck is station 0 and two receivers, at 65 Mb/s: about 5,000 full packets a second.
type bottleneck struct {
	event.Queue
	*dcf.Station[*datagram]
	ended map[uint32][]*datagram // by flow
	// echo tells a source of each of its packets that has arrived or been dropped.
	echo func(*datagram)
}

func newBottleneck(t *testing.T, limit int) *bottleneck {
	cfg := ht()
	cfg.Queue = limit
	b := &bottleneck{ended: map[uint32][]*datagram{}, echo: func(*datagram) {}}
	m, err := dcf.New[*datagram](&b.Queue, cfg, line(0, 100, -100), 1)
	testenv.Must(t, err)
	end := func(d *datagram, dropped bool) {
		d.delay, d.dropped = b.Now()-d.sent, dropped
		b.ended[d.flow] = append(b.ended[d.flow], d)
		b.echo(d)
	}
	b.Station = m.Station(0)
	b.Handle(dcf.Handlers[*datagram]{
		Done:    func(d *datagram, _ dcf.Result) { end(d, false) },
		Dropped: func(d *datagram) { end(d, true) },
		Flow:    func(d *datagram) uint32 { return d.flow },
		Mark: func(d *datagram) bool {
			d.marked = d.capable
			return d.capable
		},
	})
	return b
}

func (b *bottleneck) stream(flow uint32, to, size int, perSecond time.Duration) {
	b.Every(time.Second/perSecond, func() { b.Send(to, size, dcf.BestEffort, &datagram{flow: flow, sent: b.Now()}) })
}

func (b *bottleneck) count(flow uint32, which func(*datagram) bool) int {
	return len(slices.DeleteFunc(slices.Clone(b.ended[flow]), func(d *datagram) bool { return !which(d) }))
}

func arrived(d *datagram) bool { return !d.dropped }

func expectNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(got >= want*(1-tolerance) && got <= want*(1+tolerance)) {
		t.Errorf("%s is %.4g, want %.4g within %v%%", what, got, want, 100*tolerance)
	}
}

func TestReceiversShareAlikeAndSoDoTheirFlows(t *testing.T) {
	b := newBottleneck(t, 1000)
	b.stream(0, 1, 1500, 4000)
	b.stream(1, 2, 1500, 8000)
	b.stream(2, 2, 1500, 2000)
	b.RunUntil(5 * time.Second)
	share := func(flow uint32) float64 { return float64(b.count(flow, arrived)) }
	expectNear(t, "one receiver's share over the other's", (share(1)+share(2))/share(0), 1, 0.02)
	expectNear(t, "one flow's share over the other's", share(1)/share(2), 1, 0.02)
}

func TestFlowsShareBytesAndNotPackets(t *testing.T) {
	b := newBottleneck(t, 1000)
	b.stream(0, 1, 1500, 5000)
	b.stream(1, 1, 500, 15000)
	b.RunUntil(2 * time.Second)
	expectNear(t, "short packets for each long one", float64(b.count(1, arrived))/float64(b.count(0, arrived)), 3, 0.02)
}

func TestSparseFlowGoesInTheNextAggregate(t *testing.T) {
	b := newBottleneck(t, 1000)
	b.stream(0, 1, 1500, 10000)
	b.stream(1, 1, 100, 50)
	b.RunUntil(2 * time.Second)
	const twoAggregates = 11500 * µs
	expect(t, "packets late or dropped", b.count(1, func(d *datagram) bool { return d.dropped || d.delay > twoAggregates }), 0)
	expect(t, "packets", len(b.ended[1]), 100)
}

// The source's window halves once for each round trip with a mark or a drop, as TCP's does, and otherwise grows.
func TestCoDelHoldsAResponsiveFlowNearItsTarget(t *testing.T) {
	for _, capable := range []bool{false, true} {
		b := newBottleneck(t, 8192)
		window, underway, cutAt := 1.0, 1, time.Duration(0)
		b.echo = func(d *datagram) {
			if window += 1 / window; (d.marked || d.dropped) && d.sent > cutAt {
				window, cutAt = window/2, b.Now()
			}
			for underway--; underway < int(window); {
				underway++
				b.Send(1, 1500, dcf.BestEffort, &datagram{sent: b.Now(), capable: capable})
			}
		}
		b.echo(new(datagram))
		b.RunUntil(30 * time.Second)
		// The target is 20 ms, and the A-MPDU itself takes over 5.
		longest := slices.MaxFunc(b.ended[0], func(a, b *datagram) int { return int(a.delay - b.delay) }).delay
		expectNear(t, "the longest delay in ms", 1000*longest.Seconds(), 30, 0.2)
		expectNear(t, "packets a second", float64(b.count(0, arrived))/30, 5000, 0.03)
		marks, drops := b.count(0, func(d *datagram) bool { return d.marked }), len(b.ended[0])-b.count(0, arrived)
		if marks > 0 != capable || drops > 0 == capable {
			t.Errorf("%d marks and %d drops, with ECN %v", marks, drops, capable)
		}
	}
}

// RFC 8289 §5.6: after an interval above the target, drops are 100 ms/√n apart.
func TestCoDelDropsEverFaster(t *testing.T) {
	b := newBottleneck(t, 8192)
	b.stream(0, 1, 1500, 7000)
	b.RunUntil(2 * time.Second)
	drops := slices.DeleteFunc(b.ended[0], arrived)
	at := func(i int) float64 { return (drops[i].sent + drops[i].delay).Seconds() }
	// Packets wait for 20 ms once 70 have passed, and leave in A-MPDUs of 5.5 ms.
	expectNear(t, "the first drop", at(0), 0.18, 0.1)
	expectNear(t, "the time to the 51st", at(50)-at(0), 1.275, 0.01)
}

func TestAFullQueueDropsFromTheHeadOfItsLongestFlow(t *testing.T) {
	b := newBottleneck(t, 10)
	var sent []*datagram
	for _, flow := range []uint32{0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3} { // the first leaves the queue at once
		sent = append(sent, &datagram{flow: flow})
		b.Send(1+int(flow%2), 1500, dcf.BestEffort, sent[len(sent)-1])
	}
	expect(t, "backlogs", []int{b.QueueLen(), b.Backlog(1), b.Backlog(2)}, []int{10, 5, 5})
	b.RunUntil(time.Second)
	for i, d := range sent {
		expect(t, "dropped", d.dropped, i == 4 || i == 5)
	}
}
