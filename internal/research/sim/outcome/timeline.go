package outcome

import (
	"math"
	"slices"
	"sort"
	"time"

	"mcrd/internal/research/topology"
)

// A Timeline shows how a run went: it is what a report's map plays.
type Timeline struct {
	Samples []Sample `json:"samples"`
	// Map is the scenario's, if it has one. The samples then have no positions.
	Map *topology.Map `json:"map,omitempty"`
}

// A Sample is the state of the network at one moment.
type Sample struct {
	TimeS float64     `json:"time_s"`
	Nodes []NodeState `json:"nodes"`
	// Paths holds each flow's present path from its source, or nil if it has none.
	Paths [][]int `json:"paths"`
	// Sent counts the packets sent since the sample before, Delivered those of
	// them that ever arrived, and DelayMs is their mean delay. Following the
	// same packets keeps delivery from passing 100% when a queue drains.
	Sent      int64   `json:"sent"`
	Delivered int64   `json:"delivered"`
	DelayMs   float64 `json:"delay_ms"`
}

// A NodeState is a node's part of a Sample.
type NodeState struct {
	X    float64 `json:"x"` // metres
	Y    float64 `json:"y"`
	Load float64 `json:"load"` // from 0 to 1
	Down bool    `json:"down,omitempty"`
}

// SampleInterval returns a round time between samples that keeps the timeline
// of a run to a size that a page can carry.
func SampleInterval(duration time.Duration, nodes int) time.Duration {
	const fewest, most, nodeStates = 20, 200, 20_000
	samples := min(max(nodeStates/max(nodes, 1), fewest), most)
	least := duration / time.Duration(samples)
	for decade := 100 * time.Millisecond; ; decade *= 10 {
		for _, step := range [...]time.Duration{decade, 2 * decade, 5 * decade} {
			if step >= least {
				return step
			}
		}
	}
}

// An interval gathers the packets sent up to the time of one sample.
type interval struct {
	end     time.Duration
	sample  Sample
	arrived arrivals
}

// Sample adds the state at now to the run's timeline. It copies its arguments:
// each node's state, and each flow's present path or nil.
func (t *Tally) Sample(now time.Duration, nodes []NodeState, paths [][]int) {
	s := &t.open.sample
	s.TimeS = now.Seconds()
	s.Nodes = make([]NodeState, len(nodes))
	for i, n := range nodes {
		// More digits would not show on a map, and would treble the JSON.
		s.Nodes[i] = NodeState{X: round(n.X, 10), Y: round(n.Y, 10), Load: round(n.Load, 1000), Down: n.Down}
	}
	s.Paths = make([][]int, len(paths))
	for i, path := range paths {
		s.Paths[i] = slices.Clone(path)
	}
	t.open.end = now
	next := interval{}
	if t.lastSent == now {
		s.Sent -= t.sentAtLast
		next.sample.Sent, t.sentAtLast = t.sentAtLast, 0
	}
	t.closed = append(t.closed, t.open)
	t.open = next
}

// intervalOf returns the interval of a packet sent at the given time. One sent
// at the very time of a sample belongs to the next, whichever call came first.
func (t *Tally) intervalOf(sentAt time.Duration) *interval {
	n := len(t.closed)
	if n == 0 || sentAt >= t.closed[n-1].end {
		return &t.open
	}
	return &t.closed[sort.Search(n, func(i int) bool { return sentAt < t.closed[i].end })]
}

func (t *Tally) timeline() *Timeline {
	if len(t.closed) == 0 {
		return nil
	}
	samples := make([]Sample, len(t.closed))
	for i, in := range t.closed {
		samples[i] = in.sample
		samples[i].Delivered = in.arrived.packets
		samples[i].DelayMs = in.arrived.meanDelayMs()
	}
	return &Timeline{Samples: samples, Map: t.mesh}
}

func round(x, stepsPerUnit float64) float64 {
	return finite(math.Round(x*stepsPerUnit) / stepsPerUnit)
}
