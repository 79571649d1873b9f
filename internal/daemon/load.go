package daemon

import (
	"fmt"
	"net/netip"
	"time"

	"mcrd/internal/control"
	"mcrd/pkg/aodv"
)

// load shares no memory with the loop, since another goroutine encodes it.
func (d *daemon) load(destination netip.Addr) (load control.Load, err error) {
	load.Time = time.Now().UTC().Truncate(time.Millisecond)
	for _, l := range d.meshLinks() {
		state := l.radio.State()
		if state.Busy.Known {
			raise(&load.Busy, state.Busy.Value)
		}
		if state.Queue.Known && raise(&load.Queue, state.Queue.Value) {
			load.QueueLimit = ifKnown(state.QueueLimit)
		}
	}
	if destination.IsValid() {
		destination = destination.Unmap()
		load.Path, err = d.routerOf(destination).trace(destination)
	}
	return load, err
}

// trace returns the latest answer from along a route, and asks for the next.
func (r *router) trace(destination netip.Addr) (*control.PathLoad, error) {
	path := &control.PathLoad{Destination: destination, Nodes: []control.NodeLoad{}}
	if r.node == nil {
		return path, nil
	}
	if !r.plan.Accepts(destination) {
		return nil, fmt.Errorf("%v is not an address in the mesh, which is %v", destination, r.plan.Prefixes)
	}
	if route, ok := r.routeTo(destination); ok {
		describePath(path, route, r.d.now())
		r.node.Trace(r.d.now(), destination)
	}
	return path, nil
}

func describePath(path *control.PathLoad, route aodv.Route, now aodv.Time) {
	path.NextHop = &route.Via.Addr
	for _, hop := range route.Loads {
		path.Age = new(seconds(now - route.Traced))
		path.Nodes = append(path.Nodes, control.NodeLoad{Address: hop.Addr, Busy: hop.Busy, Queue: hop.Queue})
		raise(&path.Busy, hop.Busy)
		raise(&path.Queue, hop.Queue)
	}
}

// raise keeps the greatest of the values that it is given, and reports whether this one is.
func raise[T int | float64](most **T, value T) bool {
	if *most != nil && **most >= value {
		return false
	}
	*most = &value
	return true
}
