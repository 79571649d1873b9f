package aodv

import (
	"time"

	"mcrd/internal/metric"
)

const (
	// worsening is how many times its best cost a hop must come to before the source is told.
	worsening = 2.0
	// mostAlarms bounds how often one worsening is reported. The search that a report brings can
	// miss the better path, but more often there is none.
	mostAlarms = 3
	// alarmSpacing is the time to the second report, in watch intervals. It then doubles.
	alarmSpacing = 4
)

// A watch is a node's view of its own hop of a route in use. It costs no message until the hop worsens.
type watch struct {
	best   metric.Cost // since the next hop was set
	next   Time
	alarms int
}

// hopCost leaves out the queue, which the flow itself fills.
func (n *Node) hopCost(r *route, source bool) metric.Cost {
	step := n.step(r.via, source)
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
	if w.best == 0 || cost < w.best {
		w.best = cost
	}
	if cost <= worsening*w.best {
		return
	}
	w.next = n.now + n.cfg.WatchInterval*alarmSpacing<<w.alarms
	if w.alarms++; w.alarms == mostAlarms {
		w.best, w.alarms = cost, 0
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
	if n.cfg.WatchInterval == 0 || n.now >= r.sentUntil || n.now < r.calmUntil || n.searches[r.dst] != nil {
		return
	}
	r.calmUntil = n.now + n.cfg.WatchInterval*(alarmSpacing-1)
	n.stats.Searches++
	delay := 1 + time.Duration(n.rand.Int64N(int64(n.cfg.WatchInterval)))
	n.startSearch(&search{dst: r.dst, goal: toImprove, ttl: r.hops + n.cfg.Detour, avoidBusy: n.cfg.Thin > 0}, delay)
}
