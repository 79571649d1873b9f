package outcome

import (
	"slices"
	"time"

	"mcrd/internal/research/topology"
	"mcrd/internal/research/world"
)

// MaxPaths is the number of distinct paths that are kept for one flow.
const MaxPaths = 64

// A Tally builds a Run from the events of a run, given in order of time. Flows
// are known by their index. Its memory does not grow with the number of
// packets, and it allocates only for a flow's new path or new cause of loss.
// It is not safe for concurrent use.
type Tally struct {
	flows  []flowTally
	loads  []meanLoad
	delays histogram

	controlPackets, controlBytes, breaks, loops int64
	thresholds, thresholdSum                    int64

	mesh       *topology.Map
	closed     []interval
	open       interval
	lastSent   time.Duration
	sentAtLast int64 // packets sent at exactly lastSent
}

type flowTally struct {
	world.Flow
	sent, inFlight int64
	arrived        arrivals
	drops          Drops

	paths                   []Path
	lastPath                []int
	lastIndex               int // of lastPath in paths, or -1
	pathChanges, otherPaths int64

	routed      bool
	routedSince time.Duration
	routedFor   time.Duration
}

type meanLoad struct {
	sum float64
	n   int64
}

// arrivals sums up delivered packets.
type arrivals struct {
	packets, payload, hops int64
	delayNs                float64 // an int64 could overflow in a long, saturated run
}

func (a *arrivals) add(b arrivals) {
	a.packets += b.packets
	a.payload += b.payload
	a.hops += b.hops
	a.delayNs += b.delayNs
}

func (a *arrivals) meanDelayMs() float64 {
	return finite(a.delayNs / float64(a.packets) / float64(time.Millisecond))
}

// NewTally returns an empty Tally for a world's nodes and flows.
func NewTally(w *world.World) *Tally {
	t := &Tally{flows: make([]flowTally, len(w.Flows)), loads: make([]meanLoad, len(w.Tracks)), mesh: w.Map}
	for i, f := range w.Flows {
		t.flows[i] = flowTally{Flow: f, drops: Drops{}, lastIndex: -1}
	}
	return t
}

// Sent counts a packet that the flow's source made. For TCP that is each data
// segment, retransmissions too.
func (t *Tally) Sent(flow int, now time.Duration) {
	f := &t.flows[flow]
	f.sent++
	if f.Background {
		return
	}
	t.open.sample.Sent++
	if now != t.lastSent {
		t.lastSent, t.sentAtLast = now, 0
	}
	t.sentAtLast++
}

// Delivered counts a packet that reached its destination. newBytes is the
// payload that it brought for the first time: none, for a duplicate segment.
// path lists the nodes from source to destination, both included; it is nil if
// unknown, and is not kept.
func (t *Tally) Delivered(flow int, sentAt, now time.Duration, newBytes int, path []int) {
	f := &t.flows[flow]
	packet := arrivals{packets: 1, payload: int64(newBytes), delayNs: float64(now - sentAt)}
	if len(path) > 0 {
		packet.hops = int64(len(path) - 1)
		f.took(path, now)
	}
	f.arrived.add(packet)
	if !f.Background {
		t.delays.add(now - sentAt)
		t.intervalOf(sentAt).arrived.add(packet)
	}
}

func (f *flowTally) took(path []int, now time.Duration) {
	if !slices.Equal(path, f.lastPath) {
		if f.lastPath != nil {
			f.pathChanges++
		}
		f.lastPath = append(f.lastPath[:0], path...)
		f.lastIndex = slices.IndexFunc(f.paths, func(p Path) bool { return slices.Equal(p.Nodes, path) })
		if f.lastIndex < 0 && len(f.paths) < MaxPaths {
			f.lastIndex = len(f.paths)
			f.paths = append(f.paths, Path{Nodes: slices.Clone(path), FirstS: now.Seconds()})
		}
	}
	if f.lastIndex < 0 {
		f.otherPaths++
		return
	}
	f.paths[f.lastIndex].Packets++
	f.paths[f.lastIndex].LastS = now.Seconds()
}

// Dropped counts a lost packet.
func (t *Tally) Dropped(flow int, cause Cause) { t.flows[flow].drops[cause]++ }

// InFlight counts a packet found in the network when the run ends. It is told
// and not derived, so that Run.CheckAccounts can find a leak.
func (t *Tally) InFlight(flow int) { t.flows[flow].inFlight++ }

// Control counts one hop of one routing packet.
func (t *Tally) Control(bytes int) {
	t.controlPackets++
	t.controlBytes += int64(bytes)
}

// Break counts a link that broke under a route.
func (t *Tally) Break() { t.breaks++ }

// Threshold adds a reading to the mean break threshold.
func (t *Tally) Threshold(losses int) {
	t.thresholds++
	t.thresholdSum += int64(losses)
}

// Loop counts a routing loop.
func (t *Tally) Loop() { t.loops++ }

// Routed says whether the flow's source has a route from now on. It may repeat
// itself, and only the time between the flow's start and stop counts.
func (t *Tally) Routed(flow int, now time.Duration, routed bool) {
	f := &t.flows[flow]
	f.routedFor = f.routedUntil(now)
	f.routed, f.routedSince = routed, now
}

func (f *flowTally) routedUntil(now time.Duration) time.Duration {
	if !f.routed {
		return f.routedFor
	}
	return f.routedFor + max(min(now, f.Stop)-max(f.routedSince, f.Start), 0)
}

// Load adds a reading to a node's mean load. Readings are to be evenly spaced.
func (t *Tally) Load(node int, load float64) {
	t.loads[node].sum += load
	t.loads[node].n++
}
