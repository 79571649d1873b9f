package aodv

import (
	"time"

	"mcrd/internal/metric"
)

const (
	// worsening is how many times its usual cost a hop must come to before the source is told.
	worsening = 2.0
	// heavyLoad is the share of the channel from which a node's own traffic counts as heavy, and
	// usualLooks the number of looks over which its usual cost is then averaged.
	heavyLoad  = 0.12
	usualLooks = 16
	// mostAlarms bounds how often one worsening is reported. The search that a report brings can
	// miss the better path, but more often there is none.
	mostAlarms = 3
	// alarmSpacing is the time to the second report, in watch intervals. It then doubles.
	alarmSpacing = 4
	// mostRestlessness is how many times a source doubles its wait between searches for one route.
	mostRestlessness = 5
)

// A watch is a node's view of its own hop of a route in use. It costs no message until the hop worsens.
type watch struct {
	usual   metric.Cost // since the next hop was set
	settled Time
	next    Time
	alarms  int
	// saturated says that the queue has been long ever since the flow came. Such a flow would fill any path.
	saturated bool
}

// hopCost leaves out the queue, which the flow itself fills.
func (n *Node) hopCost(r *route, source bool) metric.Cost {
	step := n.step(r.via, source, true)
	step.Queue, step.Attempts = 0, 0
	return n.metrics.byID(r.metric).Extend(0, step)
}

// watchOver looks at a route that data has just used.
func (n *Node) watchOver(r *route, source bool) {
	w := &r.watch
	if n.cfg.WatchInterval == 0 || r.metric == 0 || n.now < w.next {
		return
	}
	w.next = n.now + n.cfg.WatchInterval
	cost := n.hopCost(r, source)
	if w.usual == 0 {
		w.usual, w.settled = cost, n.now+n.cfg.LoadWindow+n.cfg.WatchInterval
	}
	radio := n.host.Radio(r.via.Interface)
	w.saturated = radio.backedUp() && (w.saturated || n.now <= w.settled)
	// A heavy flow loads the channel further off than foreignLoad allows for. What the hop
	// costs once such a flow has filled the load window is taken for the flow's own doing.
	switch heavy := radio.Own > heavyLoad; {
	case heavy && n.now <= w.settled:
		w.usual = max(w.usual, cost)
	case heavy:
		w.usual += (cost - w.usual) / usualLooks
	case n.now > w.settled:
		w.usual = min(w.usual, cost)
	}
	if cost <= worsening*w.usual {
		return
	}
	w.next = n.now + n.cfg.WatchInterval*alarmSpacing<<w.alarms
	if w.alarms++; w.alarms == mostAlarms {
		w.usual, w.alarms = cost, 0
	}
	n.stats.Alarms++
	n.alarmed(r)
	// RFC 3561 §6.12 has this message for a route that has worsened and still works.
	report := errorReport{noDelete: true}
	report.add(r)
	n.sendError(&report)
}

// alarmed has a source look for a better route while it keeps the old one. The random
// delay lets one of several flows move first, so that the others see the effect.
func (n *Node) alarmed(r *route) {
	if n.cfg.WatchInterval == 0 || n.now >= r.sentUntil || n.now < r.calmUntil || r.watch.saturated || n.searches[r.dst] != nil {
		return
	}
	// Alarms that keep coming mean that there is nowhere better, or that the flow is their cause.
	if n.now > r.calmUntil+n.cfg.WatchInterval*alarmSpacing<<mostRestlessness {
		r.restlessness = 0
	}
	r.calmUntil = n.now + n.cfg.WatchInterval*(alarmSpacing-1)<<r.restlessness
	r.restlessness = min(r.restlessness+1, mostRestlessness)
	n.stats.Searches++
	delay := 1 + time.Duration(n.rand.Int64N(int64(n.cfg.WatchInterval)))
	n.startSearch(&search{dst: r.dst, sought: r.address(), goal: toImprove, ttl: r.hops + n.cfg.Detour + 1, avoidBusy: n.cfg.Thin > 0}, delay)
}
