package aodv

import "time"

const (
	// lossyPath is the retransmissions expected along a route from which a better one is worth a look.
	lossyPath = 1.0
	// The wait for each recheck is recheckBackoff times the one before, from the first to the longest.
	firstRecheck, longestRecheck = 500 * time.Millisecond, 2 * time.Minute
	recheckBackoff               = 3
)

// A recheck has a source look again for a better route than a lossy one. Where links lose frames,
// one flood often misses the best path.
type recheck struct {
	wait  Time
	timer timer
}

func (r *route) lossy() bool { return r.losses >= lossyPath }

func (m *message) isRecheck() bool { return m.purpose == forBetter && m.limit != 0 }

// scheduleRecheck waits for a random time, so that flows which began together do not flood together.
func (n *Node) scheduleRecheck(r *route) {
	c := &r.recheck
	if !r.lossy() || c.timer.pending() {
		return
	}
	c.wait = min(max(recheckBackoff*c.wait, firstRecheck), longestRecheck)
	c.timer.fire = func() { n.recheck(r) }
	n.timers.set(&c.timer, n.now+n.around(c.wait))
}

// recheck floods a request that goes on only while its path costs less than the route. So
// nothing worse can take the route's place, and no answer means that there is nothing better.
func (n *Node) recheck(r *route) {
	if !n.cfg.ETX || !r.lossy() || r.cost == 0 || n.now >= r.sentUntil {
		return
	}
	n.scheduleRecheck(r)
	if n.searches[r.dst] != nil || n.crowded(r.via) || !n.requestLimit.allow(n.now) {
		return
	}
	n.stats.Rechecks++
	m := n.newRequest(r.dst)
	m.purpose, m.limit = forBetter, n.testLimit(r)
	n.flood(&m, n.cfg.NetDiameter)
}

func (n *Node) stopRechecks(r *route) {
	n.timers.stop(&r.recheck.timer)
	r.recheck.wait = 0
}
