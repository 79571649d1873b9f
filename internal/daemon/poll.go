package daemon

import (
	"net/netip"
	"slices"
	"time"

	"mcrd/pkg/aodv"
	"mcrd/pkg/nfhook"
)

const (
	// pollInterval is how soon the core learns that a route is in use, and so starts to watch its next hop.
	pollInterval = 100 * time.Millisecond
	// quietPollInterval takes its place while no traffic is seen or expected. Each flood leaves a
	// route on every node, and on most of them nothing ever uses it.
	quietPollInterval = nfhook.FlowLifetime / 2
	// mostQuietRoutes is where a look through the routes comes to cost as much as the polls that it saves.
	mostQuietRoutes = 256
)

// polling reports whether there are routes to watch, or marking or priority to turn off.
func (d *daemon) polling() bool {
	marking := slices.ContainsFunc(d.links, func(l *link) bool { return l.markRate > 0 })
	return d.hook != nil && (slices.ContainsFunc(d.routers, (*router).routing) || marking || d.prioritising)
}

// poll tells the core what the kernel has carried, and the kernel what to mark, if that is due.
func (d *daemon) poll() {
	now := d.now()
	if !d.polling() || now < d.nextPoll {
		return
	}
	flows, err := d.hook.Flows()
	d.kernelFailed("cannot tell which routes are in use", err)
	for r := range d.running() {
		r.carried(now, flows)
	}

	if d.nextPoll = now + pollInterval; len(flows) == 0 && now >= d.expectedUntil {
		d.nextPoll = max(d.nextPoll, d.quietUntil(now))
	}

	d.prioritise()
	for position, l := range d.links {
		l.radio.Watch() // a node that carries traffic may be asked for its queue at any moment
		if l.Up && d.hook.CanMark() == nil {
			d.mark(l, d.markRate(position))
		}
	}
}

// expectTraffic keeps the polls frequent while a route that somebody has asked for is still unused.
func (d *daemon) expectTraffic() {
	now := d.now()
	d.expectedUntil, d.nextPoll = now+quietPollInterval, min(d.nextPoll, now+pollInterval)
}

// quietUntil is how long polls can wait. One must come before a route expires, which may be in use by then.
func (d *daemon) quietUntil(now aodv.Time) aodv.Time {
	until := now + min(quietPollInterval, d.cfg.Core.ActiveRouteTimeout/3)
	for _, r := range d.routers {
		if len(r.routes) > mostQuietRoutes {
			return now
		}
		if r.routing() {
			for _, route := range r.node.Routes() {
				until = min(until, route.Expires)
			}
		}
	}
	return until
}

// markRate is one rate for all families, since they share the channel and the queue.
func (d *daemon) markRate(position int) (rate float64) {
	for r := range d.running() {
		if r.routing() { // or else nothing is being forwarded, and the polls are about to stop
			rate = max(rate, r.node.MarkRate(position))
		}
	}
	return rate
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

// prioritise is as near as Linux comes to DWS, which slows the growth of the contention window
// as losses near the break threshold: it picks an access category whose window is smaller.
func (d *daemon) prioritise() {
	const pressing = 0.5
	if !d.cfg.Core.DWS && !d.prioritising || d.hook == nil {
		return
	}
	categories := map[nfhook.NextHop]nfhook.Category{}
	for hop, urgency := range d.urgencies() {
		category := nfhook.Video
		if urgency >= pressing {
			category = nfhook.Voice
		}
		if l := d.links[hop.Interface]; l.Up {
			categories[nfhook.NextHop{Addr: hop.Addr, Ifindex: l.Index}] = category
		}
	}
	d.kernelFailed("cannot change access categories", d.hook.SetCategories(categories))
	d.prioritising = len(categories) > 0
}

// urgencies returns the next hops that are losing frames.
func (d *daemon) urgencies() map[aodv.Hop]float64 {
	urgent := map[aodv.Hop]float64{}
	for r := range d.running() {
		if !r.routing() {
			continue
		}
		for _, n := range r.node.Neighbours() {
			if urgency := r.node.Urgency(n.Hop, netip.Addr{}); urgency > 0 {
				urgent[n.Hop] = urgency
			}
		}
	}
	return urgent
}
