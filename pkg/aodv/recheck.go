package aodv

import (
	"cmp"
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

const (
	// lossyPath is the retransmissions expected along a route from which a better one is worth a look.
	lossyPath = 1.0
	// The wait for each recheck is recheckBackoff times the one before, from the first to the longest.
	firstRecheck, longestRecheck = 500 * time.Millisecond, 2 * time.Minute
	recheckBackoff               = 3
	// A slow route gets two looks, and soon: before long its own flow makes every relay beside it look busy.
	firstSlowRecheck, lastSlowRecheck = 150 * time.Millisecond, recheckBackoff * firstSlowRecheck
	// Over a priced link, or a backup link, the wait stays shorter: a better path may be back at any moment.
	longestPricedRecheck, longestBackupRecheck = 15 * time.Second, 3 * time.Second
)

// A rechecker is the reoptimiser that has a source look again for a better route than a lossy, a slow or a priced one.
// Where frames are lost or collide, one flood often misses the best path.
type rechecker struct {
	*env
	costs     *pathCosts
	floods    *flooder
	discovery *discovery
}

func (rc rechecker) chosen(r *route, _ []netip.Addr, _ bool) {
	r.recheck.cheapest = min(r.cost, cmp.Or(r.recheck.cheapest, r.cost))
	rc.schedule(r)
}

func (rc rechecker) used(r *route, source bool) {
	if source && r.penalty > 0 {
		rc.schedule(r)
	}
}

func (rechecker) worsened(*route) {}

// A recheck is the next one for a route.
type recheck struct {
	wait Time
	// cheapest is the least that the route has cost. Later figures hold the load of its own flow.
	cheapest metric.Cost
	timer    timer
}

func (r *route) lossy() bool { return r.losses >= lossyPath }

func (m *message) isRecheck() bool {
	return m.purpose == forBetter && (m.limit != 0 || m.penaltyLimit != 0)
}

// schedule waits for a random time, so that flows which began together do not flood together.
func (rc rechecker) schedule(r *route) {
	c := &r.recheck
	first, longest := firstRecheck, longestRecheck
	switch {
	case c.timer.pending():
		return
	case r.penalty.overBackup():
		longest = longestBackupRecheck
	case r.penalty > 0:
		longest = longestPricedRecheck
	case r.lossy():
	case c.wait < lastSlowRecheck && rc.costs.slow(r, r.recheck.cheapest):
		first = firstSlowRecheck
	default:
		return
	}
	c.wait = min(max(recheckBackoff*c.wait, first), longest)
	c.timer.fire = func() { rc.recheck(r) }
	rc.timers.set(&c.timer, rc.now+rc.around(c.wait))
}

// recheck floods a request that goes on only while its path costs less than the route. So
// nothing worse can take the route's place, and no answer means that there is nothing better.
func (rc rechecker) recheck(r *route) {
	if rc.now >= r.sentUntil {
		return
	}
	ttl, limit := rc.cfg.NetDiameter, rc.costs.returnLimit(r)
	switch {
	case r.penalty > 0:
		rc.schedule(r)
	case rc.cfg.ETX && r.lossy() && r.cost > 0:
		if rc.schedule(r); rc.costs.channel.crowded(r.via) {
			return
		}
	case rc.costs.slow(r, r.recheck.cheapest):
		rc.schedule(r)
		ttl, limit = min(2*r.hops+rc.cfg.Detour, ttl), r.recheck.cheapest*metric.Cost(1-rc.cfg.Margin)
	default:
		return
	}
	if rc.discovery.searches[r.dst] != nil || !rc.discovery.limit.allow(rc.now) {
		return
	}
	rc.stats.Rechecks++
	m := rc.discovery.newRequest(r.address())
	if m.purpose = forBetter; r.penalty == 0 || r.cost > 0 && rc.metrics.own.WeighsLinks {
		m.limit = limit
	} else { // the cost says nothing of the penalty, and the path must be recorded even where it otherwise is not
		m.penaltyLimit = penalty(r.hops) + r.penalty - 1
		m.metric, m.destinationOnly, m.gratuitous = cmp.Or(m.metric, rc.metrics.byID(0).id), true, false
	}
	rc.floods.originate(&m, ttl)
}

func (rc rechecker) forget(r *route) {
	rc.timers.stop(&r.recheck.timer)
	r.recheck.wait, r.recheck.cheapest = 0, 0
}
