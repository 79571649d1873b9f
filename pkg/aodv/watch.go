package aodv

import (
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

const (
	// worsening is how many times its usual cost a hop must come to before the source is told.
	worsening = 2.0
	// heavyLoad is the share of the channel from which a node's own traffic counts as heavy, and
	// usualSamples the number of samples over which its usual cost is then averaged.
	heavyLoad    = 0.12
	usualSamples = 16
	// mostAlarms bounds how often one worsening is reported. The search that a report brings can
	// miss the better path, but more often there is none.
	mostAlarms = 3
	// alarmSpacing is the time to the second report, in watch intervals. It then doubles.
	alarmSpacing = 4
	// mostHoldDownBackoff is how many times a source doubles its wait between searches for one route.
	mostHoldDownBackoff = 5
)

// A watcher is the reoptimiser that has a source search again when a hop of its route has worsened.
type watcher struct {
	*env
	costs     *pathCosts
	out       *sender
	discovery *discovery
}

func (watcher) chosen(*route, []netip.Addr, bool) {}
func (watcher) forget(*route)                     {}

// A holdDown spaces the searches that alarms bring for one route.
type holdDown struct {
	until   Time
	backoff int // how many times the wait has doubled
}

// A watch is a node's view of its own hop of a route in use. It costs no message until the hop worsens.
type watch struct {
	usual   metric.Cost // since the next hop was set
	settled Time
	next    Time
	alarms  int
	// saturated says that the queue has been long ever since the flow came. Such a flow would fill any path.
	saturated bool
}

// used looks at a route that data has just used.
func (wr watcher) used(r *route, source bool) {
	w := &r.watch
	if r.metric == 0 || wr.now < w.next {
		return
	}
	w.next = wr.now + wr.cfg.WatchInterval
	cost := wr.costs.firstHop(r, source)
	if w.usual == 0 {
		w.usual, w.settled = cost, wr.now+wr.cfg.LoadWindow+wr.cfg.WatchInterval
	}
	radio := wr.host.Radio(r.via.Interface)
	w.saturated = radio.backedUp() && (w.saturated || wr.now <= w.settled)
	// A heavy flow loads the channel further off than foreignLoad allows for. What the hop
	// costs once such a flow has filled the load window is taken for the flow's own doing.
	switch heavy := radio.Own > heavyLoad; {
	case heavy && wr.now <= w.settled:
		w.usual = max(w.usual, cost)
	case heavy:
		w.usual += (cost - w.usual) / usualSamples
	case wr.now > w.settled:
		w.usual = min(w.usual, cost)
	}
	if cost <= worsening*w.usual {
		return
	}
	w.next = wr.now + wr.cfg.WatchInterval*alarmSpacing<<w.alarms
	if w.alarms++; w.alarms == mostAlarms {
		w.usual, w.alarms = cost, 0
	}
	wr.stats.Alarms++
	wr.worsened(r)
	// RFC 3561 §6.12 has this message for a route that has worsened and still works.
	report := errorReport{noDelete: true}
	report.add(r)
	wr.out.routeError(&report)
}

// worsened has a source look for a better route while it keeps the old one. The random
// delay lets one of several flows move first, so that the others see the effect.
func (wr watcher) worsened(r *route) {
	if wr.now >= r.sentUntil || wr.now < r.holdDown.until || r.watch.saturated || wr.discovery.searches[r.dst] != nil {
		return
	}
	// Alarms that keep coming mean that there is nowhere better, or that the flow is their cause.
	if wr.now > r.holdDown.until+wr.cfg.WatchInterval*alarmSpacing<<mostHoldDownBackoff {
		r.holdDown.backoff = 0
	}
	r.holdDown.until = wr.now + wr.cfg.WatchInterval*(alarmSpacing-1)<<r.holdDown.backoff
	r.holdDown.backoff = min(r.holdDown.backoff+1, mostHoldDownBackoff)
	delay := 1 + time.Duration(wr.rand.Int64N(int64(wr.cfg.WatchInterval)))
	if s := wr.discovery.improve(r, r.hops+wr.cfg.Detour+1, delay); s != nil {
		s.thin = wr.cfg.Thin > 0
	}
}
