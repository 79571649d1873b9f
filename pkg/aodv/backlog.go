package aodv

import (
	"net/netip"
	"slices"
)

// A backlog holds the searches for unknown destinations that wait for the rate limit, as they do
// when a program scans the mesh. They leave part of the limit to the routes that are in use.
// The newest goes first, so that the scan's leftovers keep nobody waiting once it is over.
type backlog struct {
	searches []*search // the oldest first
	timer    timer
}

// mustWait reports whether a search may not send its request yet, and arranges for it to go on.
func (d *discovery) mustWait(s *search) bool {
	switch {
	case (!s.firstContact || len(d.backlog.searches) == 0) && d.limit.allow(d.now):
		return false
	case s.firstContact:
		d.backlog.searches = append(d.backlog.searches, s)
		d.timers.set(&s.timer, s.deadline)
		d.timers.setBy(&d.backlog.timer, d.limit.opensWithReserve())
	default:
		d.timers.set(&s.timer, d.limit.opens())
	}
	return true
}

func (d *discovery) serveBacklog() {
	b := &d.backlog
	for len(b.searches) > 0 {
		if at := d.limit.opensWithReserve(); d.now < at || !d.limit.allow(d.now) {
			d.timers.set(&b.timer, at)
			return
		}
		s := b.searches[len(b.searches)-1]
		b.remove(s)
		d.request(s)
	}
}

func (b *backlog) remove(s *search) {
	if i := slices.Index(b.searches, s); i >= 0 {
		b.searches = slices.Delete(b.searches, i, i+1)
	}
}

// turnToSearch is how long a search for an address beyond the mesh waits for one that has just
// begun in the same range, since one gateway's answer may serve both.
func (d *discovery) turnToSearch(s *search) Time {
	within, lead := d.nets.rangeOf(s.sought), &d.lead
	if !within.IsValid() || within == longest(d.nets.Ranges, d.self()) {
		return 0
	}
	if within == lead.within && d.now < lead.until && d.searches[lead.dst] != nil {
		return lead.until - d.now
	}
	*lead = leadSearch{s.dst, within, d.now + d.cfg.ringTraversalTime(d.cfg.TTLThreshold)}
	return 0
}

// A leadSearch is the one that others in its range wait for.
type leadSearch struct {
	dst    netip.Addr
	within netip.Prefix
	until  Time
}
