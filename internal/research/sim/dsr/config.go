package dsr

import (
	"time"

	"mcrd/internal/metric"
)

// The constants of RFC 4728 §9, and ns-2's where the RFC gives none.
const (
	nonpropRequestTimeout = 30 * time.Millisecond
	requestPeriod         = 500 * time.Millisecond
	maxRequestPeriod      = 10 * time.Second
	sendBufferTimeout     = 30 * time.Second
	gratReplyHoldoff      = time.Second
	requestTableIDs       = 16
	maxSalvageCount       = 15

	sendBufferSize = 64
	maxRouteNodes  = 16
	// errorLifetime is how long a route error is worth spreading with the next request.
	errorLifetime = time.Second
)

// Config chooses a variant. The zero value is DSR without flow state, salvaging or jitter.
type Config struct {
	FlowState bool
	Salvage   bool
	// Jitter is the longest random delay before a request is forwarded or answered.
	Jitter time.Duration

	// Past these limits a node ignores requests for others, salvages nothing, and marks
	// the packets that it relays (Hu and Johnson, §4). Nil is no limit.
	RequestLimit, SalvageLimit, MarkLimit *Limit
	// RetryFlag lets every flood but a search's first pass the RequestLimit.
	RetryFlag bool

	// Metric, if set, makes the target choose the route by the load that a request meets on
	// its way. A cache knows no loads, so none answers for another node, and no route is shortened.
	Metric metric.Metric
	// Duplicates is how many cheaper copies of a request a relay forwards after the first.
	Duplicates int
	// ReplyWait is how long the target collects copies before its only reply, as in DLAR.
	// With zero it answers the first and each better one at once, as in DCAR.
	ReplyWait time.Duration
}

// A Limit is a level of congestion. Passing either figure is enough.
type Limit struct {
	Utilisation float64
	Queue       int
}

func (r *Router) past(l *Limit) bool {
	return l != nil && (r.host.Utilisation() > l.Utilisation || r.host.Radio().Queue > l.Queue)
}
