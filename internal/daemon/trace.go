package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"mcrd/internal/addrplan"
	"mcrd/internal/control"
	"mcrd/pkg/aodv"
)

// A trace's question is a unicast that nothing repeats, so it is asked several times.
// The tries end before a route that carries nothing else expires.
const (
	traceTries = 4
	traceRetry = 500 * time.Millisecond
	traceLook  = 20 * time.Millisecond // between looks for the answer
)

// A probe stands in for a packet, so that the core searches as it would for traffic. Nothing is sent for it.
type probe struct {
	from, to netip.Addr
	fate     chan aodv.Loss // takes one value, which is 0 once there is a route
}

func (p probe) Source() netip.Addr      { return p.from }
func (p probe) Destination() netip.Addr { return p.to }
func (p probe) Release(aodv.Hop)        { p.fate <- 0 }
func (p probe) Discard(why aodv.Loss)   { p.fate <- why }

// A tracer waits in a client's goroutine, and visits the loop for each step.
type tracer struct {
	loop queries
	control.Trace
}

// Trace implements [control.Handler].
func (q queries) Trace(ctx context.Context, destination netip.Addr) (control.Trace, error) {
	t := tracer{q, control.Trace{Destination: destination.Unmap(), Hops: []control.Hop{}}}
	err := t.discover(ctx)
	if err == nil && t.Outcome != control.Unreachable {
		err = t.gather(ctx)
	}
	switch {
	case err == nil || !errors.Is(ctx.Err(), context.DeadlineExceeded):
		return t.Trace, err
	case t.Route == nil:
		t.unreachable("the search found no route before the timeout")
	default:
		t.Outcome, t.Problem = control.Unanswered, "no loads came back before the timeout"
	}
	return t.Trace, nil
}

func (t *tracer) unreachable(why string) {
	t.Outcome, t.Problem = control.Unreachable, fmt.Sprintf("%v is unreachable: %s", t.Destination, why)
	t.Search, t.Route, t.Hops = nil, nil, []control.Hop{}
}

// discover waits until there is a route, or the search for one has failed.
func (t *tracer) discover(ctx context.Context) error {
	p, began := probe{to: t.Destination, fate: make(chan aodv.Loss, 1)}, time.Now()
	var known bool
	var settle time.Duration
	var diameter int
	err := t.loop.run(ctx, func(d *daemon) (err error) {
		settle, diameter = 2*d.cfg.Core.ReplyWait, d.cfg.Core.NetDiameter
		known, err = d.routerOf(p.to).search(p)
		return err
	})
	if err != nil || known {
		return err
	}
	select {
	case <-ctx.Done():
		return errors.New("the daemon is stopping")
	case loss := <-p.fate:
		if loss != 0 {
			t.unreachable(unanswered(diameter))
			return nil
		}
	}
	t.Search = new(seconds(time.Since(began)))
	if err := t.loop.run(ctx, func(d *daemon) error { t.look(d, d.now()); return nil }); err != nil || t.Route == nil {
		return err
	}
	return sleep(ctx, min(settle, traceRetry)) // a second reply may bring the route that traffic would keep
}

// search hands the core a probe, and reports whether it had a route already.
func (r *router) search(p probe) (known bool, err error) {
	switch {
	case !r.d.online(r):
		return false, errors.New("this node has no interface that is up and has an address; see 'mcrd status'")
	case r.plan.Owns(p.to):
		return false, fmt.Errorf("%v is this node's own address", p.to)
	}
	p.from = r.plan.Identity()
	r.node.Route(r.d.now(), p)
	if len(p.fate) == 0 {
		return false, nil
	}
	switch loss := <-p.fate; loss {
	case aodv.Overflow:
		return false, errors.New("too many packets are waiting for routes; try again")
	case aodv.Unreachable, aodv.NoRoute:
		if addrplan.Within(r.d.announced(), p.to) && r.plan.Accepts(p.to) {
			return false, fmt.Errorf("%v leaves the mesh at this node, which announces it", p.to)
		}
		return false, fmt.Errorf("%v is not an address that this node looks for in the mesh, which is %v", p.to, r.plan.Prefixes)
	default:
		return true, nil
	}
}

// gather asks along the route until an answer comes that is newer than the first question.
func (t *tracer) gather(ctx context.Context) error {
	const looksPerTry = int(traceRetry / traceLook)
	var first aodv.Time
	for i := range traceTries * looksPerTry {
		err := t.loop.run(ctx, func(d *daemon) error {
			if i == 0 {
				first = d.now()
			}
			if t.look(d, first); t.Outcome == control.Unanswered && i%looksPerTry == 0 {
				d.routerOf(t.Destination).node.Trace(d.now(), t.Destination)
			}
			return nil
		})
		if err != nil || t.Outcome != control.Unanswered {
			return err
		}
		if err := sleep(ctx, traceLook); err != nil {
			return err
		}
	}
	t.Problem = fmt.Sprintf("there is a route to %v, but no loads came back in %d tries: "+
		"a plain AODV node on the path cannot report them, or a link is losing messages", t.Destination, traceTries)
	return nil
}

// look takes the present route, and its loads if they came after since. It runs in the loop.
func (t *tracer) look(d *daemon, since aodv.Time) {
	r := d.routerOf(t.Destination)
	route, ok := r.routeTo(t.Destination)
	if !ok {
		t.unreachable("its route was lost during the trace")
		return
	}
	t.Route = new(r.describeRoute(route, d.now()))
	state := d.links[route.Via.Interface].radio.State()
	t.Hops = []control.Hop{{Address: r.plan.Identity(), Busy: ifKnown(state.Busy), Queue: ifKnown(state.Queue)}}
	if len(route.Loads) == 0 || route.Traced <= since {
		t.Outcome, t.Hops = control.Unanswered, append(t.Hops, control.Hop{Address: route.Via.Addr})
		return
	}
	t.Outcome = control.Complete
	for _, hop := range route.Loads {
		t.Hops = append(t.Hops, control.Hop{Address: hop.Addr, Busy: &hop.Busy, Queue: &hop.Queue})
	}
}

// routeTo returns the route that a packet would take: to the address, or to the narrowest network that holds it.
func (r *router) routeTo(destination netip.Addr) (best aodv.Route, found bool) {
	if r.node == nil {
		return best, false
	}
	via, ok := r.node.Lookup(destination)
	if !ok {
		return best, false
	}
	for _, route := range r.node.Routes() {
		own := !route.Source.IsValid() || route.Source == r.plan.Identity()
		if own && route.Via == via && route.Destination.Contains(destination) && (!found || route.Destination.Bits() > best.Destination.Bits()) {
			best, found = route, true
		}
	}
	return best, found
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-ctx.Done():
		return errors.New("the daemon is stopping")
	case <-time.After(length):
		return nil
	}
}
