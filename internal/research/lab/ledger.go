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

// A ledger follows each packet of the flows across the medium, and counts what becomes of it.
// It cannot see inside a kernel or a daemon, so it names a loss there by where the packet was last.
type ledger struct {
	tally *outcome.Tally
	flows []flowLedger
}

type flowLedger struct {
	world.Flow
	open map[uint32]*journey // by serial
	// path is that of the latest delivery, at arrivedAt.
	path      []int
	arrivedAt time.Duration
	stream    streamCover
}

// A journey is what is known of one packet.
type journey struct {
	flow            int
	header          header // as on the latest hop
	sentAt, movedAt time.Duration
	path            []int
	copies          int           // in stations
	cause           outcome.Cause // why the medium last lost it
	settled         bool
	// request is set in the answer to a ping. It is the ping's own journey.
	request *journey
}

func newLedger(w *world.World) *ledger {
	g := &ledger{tally: outcome.NewTally(w)}
	for _, f := range w.Flows {
		g.flows = append(g.flows, flowLedger{Flow: f, open: map[uint32]*journey{}})
	}
	return g
}

// sent opens a packet's journey.
func (g *ledger) sent(flow int, serial uint32, now time.Duration) *journey {
	f := &g.flows[flow]
	if old := f.open[serial]; old != nil { // TCP's serials wrap
		g.lose(old)
	}
	j := &journey{flow: flow, header: header{serial: serial}, sentAt: now, movedAt: now, path: []int{f.Src}}
	f.open[serial] = j
	g.tally.Sent(flow, now)
	return j
}

// queued notes that a node gave its radio a packet, and returns its journey if it is a flow's.
// A TCP segment counts as sent when it first gets here.
func (g *ledger) queued(node int, h header, now time.Duration) *journey {
	flow := h.port - firstFlowPort
	if !h.data || flow < 0 || flow >= len(g.flows) {
		return nil
	}
	f := &g.flows[flow]
	j, src, dst := f.open[h.serial], f.Src, f.Dst
	if j != nil && j.request != nil {
		src, dst = dst, src
	}
	if h.src != src || h.dst != dst || h.tcp != (f.Kind == world.TCP) {
		return nil
	}
	if h.tcp && node == f.Src && (j == nil || j.header.seq != h.seq) {
		f.stream.begin(h.seq)
		j = g.sent(flow, h.serial, now)
	}
	if j != nil {
		j.header, j.movedAt, j.cause = h, now, ""
		j.copies++
	}
	return j
}

// received notes a hop. UDP has arrived only when it comes out of its socket.
func (g *ledger) received(j *journey, from, to int, now time.Duration) {
	if j == nil || j.settled || j.path[len(j.path)-1] != from {
		return
	}
	if slices.Contains(j.path, to) {
		g.tally.Loop()
	}
	j.path, j.movedAt = append(j.path, to), now
	if f := &g.flows[j.flow]; j.header.tcp && to == f.Dst {
		g.deliver(j, f.stream.add(j.header.seq, j.header.length), now)
	}
}

// left notes that a station is done with a packet. cause is empty if it passed it on.
// The journey stays open, since a daemon may send a lost packet again.
func (g *ledger) left(j *journey, cause outcome.Cause) {
	if j == nil {
		return
	}
	if j.copies--; cause != "" {
		j.cause = cause
	}
}

// echoed notes that a ping has reached its destination. Its answer takes its place.
func (g *ledger) echoed(flow int, serial uint32, now time.Duration) {
	if flow >= len(g.flows) { // after the end
		return
	}
	f := &g.flows[flow]
	if j := f.open[serial]; j != nil && j.request == nil {
		g.settle(j)
		f.open[serial] = &journey{flow: flow, header: header{serial: serial}, sentAt: j.sentAt, movedAt: now, path: []int{f.Dst}, request: j}
	}
}

// arrived counts a datagram that came out of a flow's socket.
func (g *ledger) arrived(flow int, serial uint32, now time.Duration) {
	if flow >= len(g.flows) { // after the end
		return
	}
	if f := &g.flows[flow]; f.open[serial] != nil {
		g.deliver(f.open[serial], f.Size, now)
	}
}

func (g *ledger) deliver(j *journey, newBytes int, now time.Duration) {
	f := &g.flows[j.flow]
	if f.path, f.arrivedAt = cmp.Or(j.request, j).path, now; f.path[len(f.path)-1] != f.Dst {
		f.path = nil // it went inside another protocol's packets
	}
	g.settle(j)
	g.tally.Delivered(j.flow, j.sentAt, now, newBytes, f.path)
}

func (g *ledger) settle(j *journey) {
	j.settled = true
	delete(g.flows[j.flow].open, j.header.serial)
}

func (g *ledger) lose(j *journey) {
	if j.settled {
		return
	}
	g.settle(j)
	switch {
	case j.cause != "":
	case len(j.path) == 1:
		j.cause = outcome.Unreachable
	case j.header.ttl == 1:
		j.cause = outcome.TTLExpired
	default:
		j.cause = outcome.NoRoute
	}
	g.tally.Dropped(j.flow, j.cause)
}

// each calls f with every open journey.
func (g *ledger) each(f func(*journey)) {
	for i := range g.flows {
		for _, j := range g.flows[i].open {
			f(j)
		}
	}
}

// failed loses the packets that a node's daemon held. Those that it had already dropped look the same.
func (g *ledger) failed(node int) {
	g.each(func(j *journey) {
		if len(j.path) == 1 && j.path[0] == node {
			j.cause = cmp.Or(j.cause, outcome.NodeDown)
			g.lose(j)
		}
	})
}

// forget settles the packets that vanished long ago, which bounds the ledger's memory.
func (g *ledger) forget(now time.Duration) {
	g.each(func(j *journey) {
		if j.copies == 0 && now-j.movedAt > forgetAfter {
			g.lose(j)
		}
	})
}

// close settles every packet and returns the figures. Later packets belong to no flow.
func (g *ledger) close(now time.Duration) outcome.Run {
	g.each(func(j *journey) {
		if j.copies == 0 && (j.cause != "" || now-j.movedAt > heldFor) {
			g.lose(j)
			return
		}
		g.settle(j)
		g.tally.InFlight(j.flow)
	})
	run := g.tally.Run()
	g.tally = outcome.NewTally(&world.World{})
	g.flows = nil
	return run
}

// reconnected notes that a TCP flow starts a new stream.
func (g *ledger) reconnected(flow int) {
	if flow < len(g.flows) {
		g.flows[flow].stream = streamCover{}
	}
}
