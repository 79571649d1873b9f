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
			r := d.routerOf(packet.Destination())
			r.route(r.trapped(packet))
		case packet := <-d.held:
			d.counters.PacketsTrapped++
			d.routerOf(packet.Destination).routeHeld(packet)
		case status := <-d.txStatus:
			for r := range d.running() {
				r.transmitted(status)
			}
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
			for r := range d.running() {
				r.node.Advance(d.now())
				r.save()
			}
		}
		if at, ok := d.deadline(); ok {
			timer.Reset(at - d.now())
		} else {
			timer.Stop()
		}
	}
}

func (d *daemon) deadline() (earliest aodv.Time, found bool) {
	earliest, found = d.nextPoll, d.polling()
	for r := range d.running() {
		if at, ok := r.node.Deadline(); ok && (!found || at < earliest) {
			earliest, found = at, true
		}
	}
	return earliest, found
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
