package dsdv

import (
	"time"

	"mcrd/internal/metric"
)

// destination returns a node's row, which it makes if need be.
func (r *Router) destination(id int) *destination {
	d := r.byID[id]
	if d == nil {
		d = &destination{id: id, settling: r.cfg.SettlingTime}
		d.timer.Init(r.clock, func() { r.change(d, d.settle) })
		r.byID[id], r.table = d, append(r.table, d)
	}
	return d
}

// inUse returns the route that packets take. With two tables that is the settled one (PARMA §3.2.2).
func (r *Router) inUse(d *destination) *route {
	if !r.cfg.TwoTables && d.fresh.seq.reachable() {
		return &d.fresh
	}
	return &d.settled
}

// change edits a row, and then tells the host, the waiting packets and the neighbours.
func (r *Router) change(d *destination, edit func()) {
	before := *r.inUse(d)
	edit()
	if after := r.inUse(d); after.next != before.next || after.seq.reachable() != before.seq.reachable() {
		r.host.RouteChanged(d.id)
		held := d.held
		d.held = nil
		for _, p := range held {
			r.Route(p)
		}
	}
	if r.significant(d.advertised, d.advert()) {
		r.trigger(d)
	}
}

// learn takes one entry of a neighbour's update.
func (r *Router) learn(d *destination, from int, ad advert, link metric.Step) {
	if !ad.seq.reachable() {
		d.withdraw(from, ad.seq)
		if d.settled.seq.reachable() && d.settled.seq > ad.seq {
			r.trigger(d) // the neighbour lacks what this node has
		}
		return
	}
	now, path := r.clock.Now(), r.extend(ad.path, link)
	offer := route{seq: ad.seq, next: from, beyond: ad.path, path: path, least: path, first: now, best: now}
	switch {
	case ad.seq > max(d.settled.seq, d.fresh.seq):
		d.renew(offer)
	case ad.seq == d.fresh.seq:
		d.fresh.consider(offer, r.cfg.Metric)
	case ad.seq != d.settled.seq: // too old for either table
	case d.fresh.seq == 0:
		d.settled.consider(offer, r.cfg.Metric)
	case r.cfg.SettlingFix && d.settled.consider(offer, r.cfg.Metric):
		// The wait was too short by a whole sequence number, which is no time for a slow mean.
		d.settling = max(d.settling, now-d.settled.first)
		d.wait()
	}
}

func (r *Router) extend(p metric.Path, link metric.Step) metric.Path {
	return metric.Path{Cost: r.cfg.Metric.Extend(p.Cost, link), Hops: p.Hops + 1}
}

// renew takes the first route of a new sequence number, which ends the wait of the one before.
func (d *destination) renew(offer route) {
	if d.fresh.seq != 0 {
		d.settle()
	}
	d.fresh = offer
	if !d.settled.seq.reachable() {
		d.settle() // any route is better than none
		return
	}
	took := d.settled.best - d.settled.first
	d.settling = time.Duration(settlingMemory*float64(d.settling) + (1-settlingMemory)*float64(took))
	d.wait()
}

// wait holds the fresh route back for twice the settling time (PARMA §3.2.1).
func (d *destination) wait() { d.timer.Set(d.fresh.first + 2*d.settling) }

func (d *destination) settle() {
	d.settled, d.fresh = d.fresh, route{}
	d.timer.Stop()
}

// withdraw gives up the routes through a neighbour that are older than a sequence number.
func (d *destination) withdraw(via int, before seq) {
	lost := func(r route) bool { return r.seq.reachable() && r.next == via && r.seq < before }
	if lost(d.fresh) {
		d.fresh = route{}
		d.timer.Stop()
	}
	switch {
	case !lost(d.settled):
	case d.fresh.seq != 0:
		d.settle()
	default:
		d.settled = route{seq: d.settled.seq + 1}
	}
}
