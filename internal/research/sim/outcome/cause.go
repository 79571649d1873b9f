package outcome

import "strings"

// A Cause says why a data packet was dropped. Its value is its key in JSON.
type Cause string

// The causes of a drop.
const (
	QueueFull    Cause = "queue_full"    // the interface queue had no room
	RetryLimit   Cause = "retry_limit"   // the next hop never acknowledged it
	NoRoute      Cause = "no_route"      // a relay had no route for it
	Unreachable  Cause = "unreachable"   // the search that it waited for found nothing
	HoldOverflow Cause = "hold_overflow" // too many packets were waiting for a route
	TTLExpired   Cause = "ttl_expired"   // it made too many hops
	NodeDown     Cause = "node_down"     // the node that held it failed
)

// Causes lists every cause, in the order in which reports show them.
func Causes() []Cause {
	return []Cause{QueueFull, RetryLimit, NoRoute, Unreachable, HoldOverflow, TTLExpired, NodeDown}
}

// Words returns the cause as a reader would write it.
func (c Cause) Words() string {
	if c == TTLExpired {
		return "TTL expired"
	}
	return strings.ReplaceAll(string(c), "_", " ")
}

// Drops counts dropped packets by cause.
type Drops map[Cause]int64

// Total returns the number of drops of any cause.
func (d Drops) Total() int64 {
	var total int64
	for _, n := range d {
		total += n
	}
	return total
}
