package aodv

import (
	"cmp"
	"net/netip"
	"time"
)

const (
	// lossyPath is the retransmissions expected along a route from which a better one is worth a look.
	lossyPath = 1.0
	// The wait for each recheck is recheckBackoff times the one before, from the first to the longest.
	firstRecheck, longestRecheck = 500 * time.Millisecond, 2 * time.Minute
	recheckBackoff               = 3
	// Over a priced link, or a backup link, the wait stays shorter: a better path may be back at any moment.
	longestPricedRecheck, longestBackupRecheck = 15 * time.Second, 3 * time.Second
)

// A rechecker is the reoptimiser that has a source look again for a better route than a lossy or a priced one.
// Where links lose frames, one flood often misses the best path.
type rechecker struct {
	*env
	costs     *pathCosts
	floods    *flooder
	discovery *discovery
}

func (rc rechecker) chosen(r *route, _ []netip.Addr, _ bool) { rc.schedule(r) }

func (rc rechecker) used(r *route, source bool) {
	if source && r.penalty > 0 {
		rc.schedule(r)
	}
}

func (rechecker) worsened(*route) {}

// A recheck is the next one for a route.
type recheck struct {
	wait  Time
	timer timer
}

func (r *route) lossy() bool { return r.losses >= lossyPath }

func (m *message) isRecheck() bool {
	return m.purpose == forBetter && (m.limit != 0 || m.penaltyLimit != 0)
}

// schedule waits for a random time, so that flows which began together do not flood together.
func (rc rechecker) schedule(r *route) {
	c := &r.recheck
	if !r.lossy() && r.penalty == 0 || c.timer.pending() {
		return
	}
	longest := longestRecheck
	switch {
	case r.penalty.overBackup():
		longest = longestBackupRecheck
	case r.penalty > 0:
		longest = longestPricedRecheck
	}
	c.wait = min(max(recheckBackoff*c.wait, firstRecheck), longest)
	c.timer.fire = func() { rc.recheck(r) }
	rc.timers.set(&c.timer, rc.now+rc.around(c.wait))
}

// recheck floods a request that goes on only while its path costs less than the route. So
// nothing worse can take the route's place, and no answer means that there is nothing better.
func (rc rechecker) recheck(r *route) {
	if r.penalty == 0 && (!rc.cfg.ETX || !r.lossy() || r.cost == 0) || rc.now >= r.sentUntil {
		return
	}
	rc.schedule(r)
	if rc.discovery.searches[r.dst] != nil || r.penalty == 0 && rc.costs.channel.crowded(r.via) || !rc.discovery.limit.allow(rc.now) {
		return
	}
	rc.stats.Rechecks++
	m := rc.discovery.newRequest(r.address())
	if m.purpose = forBetter; r.penalty == 0 || r.cost > 0 && rc.metrics.own.WeighsLinks {
		m.limit = rc.costs.returnLimit(r)
	} else { // the cost says nothing of the penalty, and the path must be recorded even where it otherwise is not
		m.penaltyLimit = penalty(r.hops) + r.penalty - 1
		m.metric, m.destinationOnly, m.gratuitous = cmp.Or(m.metric, rc.metrics.byID(0).id), true, false
	}
	rc.floods.originate(&m, rc.cfg.NetDiameter)
}

func (rc rechecker) forget(r *route) {
	rc.timers.stop(&r.recheck.timer)
	r.recheck.wait = 0
}
