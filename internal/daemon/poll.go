package daemon

import (
	"slices"
	"time"
)

// pollInterval is how soon the core learns that a route is in use, and so starts to watch its next hop.
const pollInterval = 100 * time.Millisecond

// polling reports whether there are routes to watch, or marking to turn off.
func (d *daemon) polling() bool {
	marking := slices.ContainsFunc(d.links, func(l *link) bool { return l.markRate > 0 })
	return d.hook != nil && (len(d.ipv4.routes) > 0 || marking)
}

// poll tells the core what the kernel has carried, and the kernel what to mark, if that is due.
func (d *daemon) poll() {
	now := d.now()
	if !d.polling() || now < d.nextPoll {
		return
	}
	d.nextPoll = now + pollInterval

	flows, err := d.hook.Flows()
	d.kernelFailed("cannot tell which routes are in use", err)
	d.ipv4.carried(now, flows)

	for position, l := range d.links {
		if l.Up && d.hook.CanMark() == nil {
			d.mark(l, d.ipv4.markRate(position))
		}
	}
}

func (d *daemon) mark(l *link, rate float64) {
	if rate == l.markRate {
		return
	}
	err := d.hook.SetMarkRate(l.Index, rate)
	d.kernelFailed("cannot change ECN marking", err)
	if err == nil || rate == 0 && !l.Up { // no later poll would try a link that is down again
		l.markRate = rate
	}
}
