package aodv

import (
	"net/netip"
	"slices"
)

// A routeTable holds a node's routes, and keeps the host's the same.
type routeTable struct {
	*env
	table[netip.Addr, route]
	nets        *networks
	neighbours  *neighbourTable
	defaults    *defaults
	invalidated func(*route)

	recent  [8]*route      // see [routeTable.active]
	lengths []int          // of the networks that have entries, longest first
	traps   []netip.Prefix // the holes that the node looks for
}

func newRouteTable(e *env, nets *networks, neighbours *neighbourTable) *routeTable {
	t := &routeTable{env: e, nets: nets, neighbours: neighbours}
	t.table = newTable[netip.Addr](e.cfg.MaxRoutes, t.spent)
	t.defaults = &defaults{env: e, nets: nets, entries: t.entries}
	return t
}

// entry finds or makes the entry for a destination. It is nil when the table is full.
func (t *routeTable) entry(dst netip.Addr) *route {
	if r := t.entries[dst]; r != nil {
		return r
	}
	r := t.add(t.now, dst)
	if r == nil {
		t.stats.TableFull++
		return nil
	}
	r.dst, r.expires = dst, t.now
	r.timer.fire = func() { t.expire(r) }
	return r
}

// spent keeps an invalid entry while a neighbour may still have a route through it.
func (t *routeTable) spent(r *route) bool {
	return !r.valid() && t.now > r.expires+t.cfg.deletePeriod()
}

// learn offers an advert to the table. It returns the entry, and whether that is now
// the advertised route.
func (t *routeTable) learn(ad *advert) (r *route, taken bool) {
	r = t.entry(ad.dst)
	switch {
	case r == nil, r.pinned() && ad.reason.inPassing():
		return r, false
	case ad.repeats(r):
		if ad.reason.inPassing() && !r.inheritsSeq {
			t.prolong(r, t.now+ad.lifetime)
			return r, true
		}
	case !ad.supersedes(r):
		return r, false
	case ad.secondhand && t.afterReboot(), ad.costlier(r):
		if !r.valid() {
			r.seq = ad.seq.next() // as if taken and broken, so that the message may still be passed on
		}
		return r, false
	}
	r.seq, r.inheritsSeq = ad.seq, false
	t.install(r, ad)
	return r, true
}

func (t *routeTable) install(r *route, ad *advert) {
	if !r.valid() {
		r.expires = 0
		if !r.repairable {
			r.precursors = precursors{}
		}
	}
	if r.valid() && r.network != ad.network {
		r.via.remove(r)
		t.withdraw(r)
	}
	r.network, r.sought, r.origin = ad.network, ad.sought, ad.origin
	t.noteNetwork(r.network)
	if len(r.holes)+len(ad.holes) > 0 && !slices.Equal(r.holes, ad.holes) {
		r.holes = slices.Clone(ad.holes)
		t.syncHoles(r.holes) // before the route can take their packets
	}
	if ad.binding != nil {
		t.defaults.bind(r, ad.binding)
	}
	moved := r.via != ad.via
	if moved {
		if r.valid() {
			r.via.remove(r)
		}
		ad.via.add(r)
		r.trace, r.watch = nil, watch{}
	}
	if r.isDefault() && t.site != nil {
		t.defaults.sync()
	} else if moved {
		t.host.SetRoute(r.prefix(), ad.via.Hop)
	}
	r.hops, r.reason, r.metric, r.cost, r.losses, r.penalty = ad.hops, ad.reason, ad.metric, ad.cost, ad.losses, ad.penalty
	r.relays = append(r.relays[:0], ad.path...)
	slices.Reverse(r.relays)
	r.repairable, r.reported, r.denied = false, false, false
	t.prolong(r, t.now+min(ad.lifetime, longestLifetime))
}

// prolong leaves a pending timer alone: that is cheaper than moving it for each packet.
func (t *routeTable) prolong(r *route, until Time) {
	r.expires = max(r.expires, until)
	if !r.timer.pending() {
		t.timers.set(&r.timer, r.expires)
	}
}

func (t *routeTable) expire(r *route) {
	end := r.expires
	if r.precursors.any() {
		end += relayGrace
	}
	if t.now < end {
		t.timers.set(&r.timer, end)
		return
	}
	t.invalidate(r)
}

// invalidate withdraws a route. Its number goes up, on expiry as on a break, so that the
// node cannot take the route back from a neighbour that had it from this node.
func (t *routeTable) invalidate(r *route) {
	if !r.inheritsSeq {
		r.seq = r.seq.next()
	}
	r.via.remove(r)
	r.expires, r.examined = t.now, false
	t.timers.stop(&r.timer)
	t.invalidated(r)
	t.withdraw(r)
}

// withdraw takes a route that has lost its next hop from the host.
func (t *routeTable) withdraw(r *route) {
	if r.bound != nil {
		t.timers.set(&r.bound.grace, t.now+transitGrace)
	}
	if r.isDefault() && t.site != nil {
		t.defaults.sync()
	} else {
		t.host.DeleteRoute(r.prefix())
	}
	if len(r.holes) > 0 {
		r.holes = nil
		t.syncHoles(nil)
	}
}

// active returns the valid route to a destination, or nil. Each packet asks for a few
// routes several times, so the last ones found are tried before the table.
func (t *routeTable) active(dst netip.Addr) *route {
	recent := &t.recent[int(dst.As16()[15])%len(t.recent)]
	if r := *recent; r.valid() && r.dst == dst {
		return r
	}
	if r := t.entries[dst]; r.valid() {
		*recent = r
		return r
	}
	return nil
}

// valid returns them in no order.
func (t *routeTable) valid() (valid []*route) {
	for _, nb := range t.neighbours.entries {
		valid = append(valid, nb.routes...)
	}
	return valid
}
