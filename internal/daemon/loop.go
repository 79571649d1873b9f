package daemon

import (
	"context"
	"time"

	"mcrd/pkg/aodv"
)

// loop handles one event at a time. Its timer runs only while the core has a deadline
// or a route, so an idle node sleeps.
func (d *daemon) loop(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case a := <-d.arrivals:
			a.to.receive(a.Arrival)
		case packet := <-d.trapped:
			d.counters.PacketsTrapped++
			r := d.routers.of(packet.Destination())
			r.route(r.trapped(packet))
		case packet := <-d.held:
			d.counters.PacketsTrapped++
			d.routers.of(packet.Destination).routeHeld(packet)
		case status := <-d.txStatus:
			d.routers.each(func(r *router) { r.transmitted(status) })
			if !status.Acked {
				d.prioritise() // a run of losses may be over by the next poll
			}
		case <-d.table.Changes():
			d.syncKernel()
		case <-d.rulesetChanges:
			d.followRuleset()
		case <-d.uplinkChanges:
			d.followNetworks()
		case <-d.opts.Hangups:
			_, _ = d.reload() // the log has the outcome
		case <-d.supervisor.watchdog:
			d.feedWatchdog()
		case query := <-d.queries:
			query(d)
		case <-timer.C:
			d.poll() // first, lest a route in use expire for want of news
			d.routers.each((*router).advance)
		}
		if at, ok := d.deadline(); ok {
			timer.Reset(at - d.now())
		} else {
			timer.Stop()
		}
	}
}

func (d *daemon) deadline() (aodv.Time, bool) {
	at, ok := d.routers.deadline()
	if d.polling() && (!ok || d.nextPoll < at) {
		return d.nextPoll, true
	}
	return at, ok
}

// pump passes what read returns to the loop, until the daemon stops and closes its source.
func pump[T any](d *daemon, read func() (T, error), events chan<- T) {
	const pause = 100 * time.Millisecond // keeps a lasting error from spinning
	for {
		event, err := read()
		select {
		case <-d.stopped:
			return
		default:
		}
		if err != nil {
			d.log.Warn("cannot read from the kernel", "error", err)
			time.Sleep(pause)
			continue
		}
		select {
		case events <- event:
		case <-d.stopped:
			return
		}
	}
}
