package dsdv

import (
	"math"
	"slices"
	"time"

	"mcrd/internal/metric"
)

// A neighbour is a node whose updates are heard.
type neighbour struct {
	heard   time.Duration
	rate    float64 // Mb/s, as of its last update
	carries bool    // it has been sent data
}

// link is the step to a neighbour. Its load is this node's, which is the one that must win the channel.
func (r *Router) link(n *neighbour) metric.Step {
	return metric.Step{Rate: n.rate, Busy: r.radio.Busy, Foreign: r.radio.Busy, FrameTime: r.radio.FrameTime, Queue: r.radio.Queue, QueueLimit: r.radio.QueueLimit}
}

// review drops silent neighbours, and prices every route at the present load.
func (r *Router) review() {
	r.reviews.After(reviewInterval)
	var silent []int
	for id, n := range r.neighbours {
		if r.clock.Now()-n.heard > missedUpdates*r.cfg.UpdateInterval {
			silent = append(silent, id)
		}
	}
	slices.Sort(silent) // so that runs repeat
	for _, id := range silent {
		r.lose(id)
	}
	if !r.cfg.ReadsLoad {
		return
	}
	r.radio = r.host.Radio()
	for _, d := range r.table {
		r.change(d, func() {
			r.reprice(&d.settled)
			r.reprice(&d.fresh)
		})
	}
}

func (r *Router) reprice(rt *route) {
	if rt.seq.reachable() {
		rt.setPath(r.extend(rt.beyond, r.link(r.neighbours[rt.next])))
	}
}

// lose withdraws every route through a neighbour, and finds its queued packets another way.
func (r *Router) lose(id int) {
	n := r.neighbours[id]
	if n == nil {
		return
	}
	if n.carries {
		r.host.LinkBroke()
	}
	delete(r.neighbours, id)
	for _, d := range r.table {
		r.change(d, func() { d.withdraw(id, math.MaxUint32) })
	}
	for _, p := range r.host.Recall(id) {
		r.Route(p)
	}
}
