package lab

import (
	"cmp"
	"slices"
	"time"

	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/world"
)

const (
	// forgetAfter is longer than any search for a route, so a packet that has not moved since is lost.
	forgetAfter = 30 * time.Second
	// heldFor is how long a packet that a node has not passed on still counts as in flight at the end.
	heldFor = time.Second
)

// A tracer follows each packet of the flows across the medium, and counts what becomes of it.
// It cannot see inside a kernel or a daemon, so it names a loss there by where the packet was last.
type tracer struct {
	tally *outcome.Tally
	flows []flowTraces
}

type flowTraces struct {
	world.Flow
	open map[uint32]*trace // by serial
	// path is that of the latest delivery, at arrivedAt.
	path      []int
	arrivedAt time.Duration
	stream    scoreboard
}

// A trace is what is known of one packet.
type trace struct {
	flow            int
	header          header // as on the latest hop
	sentAt, movedAt time.Duration
	path            []int
	copies          int           // in stations
	cause           outcome.Cause // why the medium last lost it
	settled         bool
	// request is set in the answer to a ping. It is the ping's own trace.
	request *trace
}

func newTracer(w *world.World) *tracer {
	tr := &tracer{tally: outcome.NewTally(w)}
	for _, f := range w.Flows {
		tr.flows = append(tr.flows, flowTraces{Flow: f, open: map[uint32]*trace{}})
	}
	return tr
}

// sent opens a packet's trace.
func (tr *tracer) sent(flow int, serial uint32, now time.Duration) *trace {
	f := &tr.flows[flow]
	if old := f.open[serial]; old != nil { // TCP's serials wrap
		tr.lose(old)
	}
	t := &trace{flow: flow, header: header{serial: serial}, sentAt: now, movedAt: now, path: []int{f.Src}}
	f.open[serial] = t
	tr.tally.Sent(flow, now)
	return t
}

// queued notes that a node gave its radio a packet, and returns its trace if it is a flow's.
// A TCP segment counts as sent when it first gets here.
func (tr *tracer) queued(node int, h header, now time.Duration) *trace {
	flow := h.port - firstFlowPort
	if !h.data || flow < 0 || flow >= len(tr.flows) {
		return nil
	}
	f := &tr.flows[flow]
	t, src, dst := f.open[h.serial], f.Src, f.Dst
	if t != nil && t.request != nil {
		src, dst = dst, src
	}
	if h.src != src || h.dst != dst || h.tcp != (f.Kind == world.TCP) {
		return nil
	}
	if h.tcp && node == f.Src && (t == nil || t.header.seq != h.seq) {
		f.stream.begin(h.seq)
		t = tr.sent(flow, h.serial, now)
	}
	if t != nil {
		t.header, t.movedAt, t.cause = h, now, ""
		t.copies++
	}
	return t
}

// received notes a hop. UDP has arrived only when it comes out of its socket.
func (tr *tracer) received(t *trace, from, to int, now time.Duration) {
	if t == nil || t.settled || t.path[len(t.path)-1] != from {
		return
	}
	if slices.Contains(t.path, to) {
		tr.tally.Loop()
	}
	t.path, t.movedAt = append(t.path, to), now
	if f := &tr.flows[t.flow]; t.header.tcp && to == f.Dst {
		tr.deliver(t, f.stream.add(t.header.seq, t.header.length), now)
	}
}

// left notes that a station is done with a packet. cause is empty if it passed it on.
// The trace stays open, since a daemon may send a lost packet again.
func (tr *tracer) left(t *trace, cause outcome.Cause) {
	if t == nil {
		return
	}
	if t.copies--; cause != "" {
		t.cause = cause
	}
}

// echoed notes that a ping has reached its destination. Its answer takes its place.
func (tr *tracer) echoed(flow int, serial uint32, now time.Duration) {
	f := &tr.flows[flow]
	if t := f.open[serial]; t != nil && t.request == nil {
		tr.settle(t)
		f.open[serial] = &trace{flow: flow, header: header{serial: serial}, sentAt: t.sentAt, movedAt: now, path: []int{f.Dst}, request: t}
	}
}

// arrived counts a datagram that came out of a flow's socket.
func (tr *tracer) arrived(flow int, serial uint32, now time.Duration) {
	if f := &tr.flows[flow]; f.open[serial] != nil {
		tr.deliver(f.open[serial], f.Size, now)
	}
}

func (tr *tracer) deliver(t *trace, newBytes int, now time.Duration) {
	f := &tr.flows[t.flow]
	if f.path, f.arrivedAt = cmp.Or(t.request, t).path, now; f.path[len(f.path)-1] != f.Dst {
		f.path = nil // it went inside another protocol's packets
	}
	tr.settle(t)
	tr.tally.Delivered(t.flow, t.sentAt, now, newBytes, f.path)
}

func (tr *tracer) settle(t *trace) {
	t.settled = true
	delete(tr.flows[t.flow].open, t.header.serial)
}

func (tr *tracer) lose(t *trace) {
	if t.settled {
		return
	}
	tr.settle(t)
	switch {
	case t.cause != "":
	case len(t.path) == 1:
		t.cause = outcome.Unreachable
	case t.header.ttl == 1:
		t.cause = outcome.TTLExpired
	default:
		t.cause = outcome.NoRoute
	}
	tr.tally.Dropped(t.flow, t.cause)
}

// each calls f with every open trace.
func (tr *tracer) each(f func(*trace)) {
	for i := range tr.flows {
		for _, t := range tr.flows[i].open {
			f(t)
		}
	}
}

// failed loses the packets that a node's daemon held. Those that it had already dropped look the same.
func (tr *tracer) failed(node int) {
	tr.each(func(t *trace) {
		if len(t.path) == 1 && t.path[0] == node {
			t.cause = cmp.Or(t.cause, outcome.NodeDown)
			tr.lose(t)
		}
	})
}

// forget settles the packets that vanished long ago, which bounds the tracer's memory.
func (tr *tracer) forget(now time.Duration) {
	tr.each(func(t *trace) {
		if t.copies == 0 && now-t.movedAt > forgetAfter {
			tr.lose(t)
		}
	})
}

// close settles every packet and returns the figures. Later packets do not change them.
func (tr *tracer) close(now time.Duration) outcome.Run {
	tr.each(func(t *trace) {
		if t.copies == 0 && (t.cause != "" || now-t.movedAt > heldFor) {
			tr.lose(t)
			return
		}
		tr.settle(t)
		tr.tally.InFlight(t.flow)
	})
	return tr.tally.Run()
}
