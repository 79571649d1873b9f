package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

const commandTrace = "trace"

// The time that a trace may take. Under the presets, a search gives up well within the default.
const (
	MinTraceTimeout     = 100 * time.Millisecond
	DefaultTraceTimeout = 30 * time.Second
	MaxTraceTimeout     = 2 * time.Minute
)

// An Outcome says how far a trace got.
type Outcome string

// The outcomes of a trace.
const (
	// Complete means that every node on the path answered.
	Complete Outcome = "complete"
	// Unanswered means that there is a route, and no loads came back along it.
	Unanswered Outcome = "unanswered"
	// Unreachable means that there is no route.
	Unreachable Outcome = "unreachable"
)

// A Trace is the route to a destination and the load along it. Its JSON is what `mcrd trace --json` prints.
type Trace struct {
	Destination netip.Addr `json:"destination"`
	Outcome     Outcome    `json:"outcome"`
	// Problem is absent if the trace is complete.
	Problem string `json:"problem,omitempty"`
	// Search is how long finding the route took, in seconds. It is null if there was one already, or is none.
	Search *float64 `json:"search_s"`
	Route  *Route   `json:"route"`
	// Hops starts with the node itself. Of an unanswered trace it holds the next hop too.
	Hops []Hop `json:"hops"`
}

// A Hop is a node on a traced path. What is unknown is null.
type Hop struct {
	Address netip.Addr `json:"address"`
	Busy    *float64   `json:"busy"`
	Queue   *int       `json:"queue"`
}

// GetTrace has the daemon that listens at path trace a destination, for no longer than limit.
func GetTrace(ctx context.Context, path string, destination netip.Addr, limit time.Duration) (Trace, error) {
	req := request{Command: commandTrace, Destination: destination, Timeout: limit.Seconds()}
	return fetch(ctx, path, req, limit, "trace", func(r reply) *Trace { return r.Trace })
}

// trace takes a slot as a stream does, since a search can keep it for seconds.
func (s *Server) trace(ctx context.Context, conn net.Conn, h Handler, req request) (Trace, error) {
	seconds := cmp.Or(req.Timeout, DefaultTraceTimeout.Seconds())
	switch {
	case !req.Destination.IsValid():
		return Trace{}, errors.New("a trace needs a destination")
	case seconds < MinTraceTimeout.Seconds() || seconds > MaxTraceTimeout.Seconds():
		return Trace{}, fmt.Errorf("the timeout is %v s; it must be from %v to %v", seconds, MinTraceTimeout.Seconds(), MaxTraceTimeout.Seconds())
	}
	ctx, release, err := s.slots.take(ctx, conn)
	if err != nil {
		return Trace{}, err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, time.Duration(seconds*float64(time.Second)))
	defer cancel()
	return h.Trace(ctx, req.Destination)
}

func (s *Server) serveTrace(ctx context.Context, conn net.Conn, h Handler, req request) {
	trace, err := s.trace(ctx, conn, h, req)
	respond(ctx, conn, func(context.Context) (reply, error) { return reply{Trace: &trace}, err })
}
