package control

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// The time between the reports of a stream. Each report on a path costs the mesh a round trip.
const (
	MinInterval     = 100 * time.Millisecond
	DefaultInterval = time.Second
	MaxInterval     = time.Hour
)

// A Load is one report of a stream. What is unknown is null.
type Load struct {
	Time time.Time `json:"time"`
	// Busy and the queue's figures are those of the interfaces that have the most of each.
	Busy       *float64 `json:"busy"`
	Queue      *int     `json:"queue"`
	QueueLimit *int     `json:"queue_limit"`
	// Path is absent unless a destination was named.
	Path *PathLoad `json:"path,omitempty"`
}

// A PathLoad is the latest answer from along the route to a destination.
type PathLoad struct {
	Destination netip.Addr `json:"destination"`
	// NextHop is null while there is no route. Asking does not search for one.
	NextHop *netip.Addr `json:"next_hop"`
	// Age is the answer's, in seconds. Busy and Queue are the most at any of Nodes.
	Age   *float64   `json:"age_s"`
	Busy  *float64   `json:"busy"`
	Queue *int       `json:"queue"`
	Nodes []NodeLoad `json:"nodes"`
}

// A NodeLoad is what one node on a path said of itself.
type NodeLoad struct {
	Address netip.Addr `json:"address"`
	Busy    float64    `json:"busy"`
	Queue   int        `json:"queue"`
}

// stream sends reports until the client leaves or stops reading. The Handler has returned before
// each is written, so a slow client holds up only itself.
func (s *Server) stream(ctx context.Context, conn net.Conn, h Handler, req request) {
	seconds := cmp.Or(req.Interval, DefaultInterval.Seconds())
	if seconds < MinInterval.Seconds() || seconds > MaxInterval.Seconds() {
		refuse(ctx, conn, fmt.Errorf("the interval is %v s; it must be from %v to %v", seconds, MinInterval.Seconds(), MaxInterval.Seconds()))
		return
	}
	held, release, err := s.slots.take(ctx, conn)
	if err != nil {
		refuse(ctx, conn, err)
		return
	}
	defer release()
	report := func(ctx context.Context) (reply, error) {
		load, err := h.Load(ctx, req.Destination)
		return reply{Load: &load}, err
	}
	ticker := time.NewTicker(time.Duration(seconds * float64(time.Second)))
	defer ticker.Stop()
	for respond(held, conn, report) {
		select {
		case <-held.Done():
			return
		case <-ticker.C:
		}
	}
}
