package lab

import (
	"slices"
	"time"
)

// ControlBytes returns the size of the routing packets sent so far, counted on each hop.
func (l *Lab) ControlBytes() (n int64) {
	l.clock.read(func() { n = l.tracer.tally.Run().ControlBytes })
	return n
}

// Busy is how long a node's radio has sent or sensed energy, whatever its driver shows.
func (l *Lab) Busy(node int) (busy time.Duration) {
	l.clock.do(func() { busy = l.nodes[node].station.Busy() })
	return busy
}

// Latest returns the path by which a flow's latest packet came, and when it arrived.
// The path is nil before the first packet.
func (l *Lab) Latest(flow int) (path []int, at time.Duration) {
	l.clock.read(func() {
		f := &l.tracer.flows[flow]
		path, at = slices.Clone(f.path), f.arrivedAt
	})
	return path, at
}

// Fail does now what a scenario's fail event does, and returns the time.
func (l *Lab) Fail(node int) (at time.Duration) {
	l.clock.do(func() {
		l.nodes[node].power(false)
		at = l.clock.events.Now()
	})
	return at
}
