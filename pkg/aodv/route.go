package aodv

import (
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

// A route is an entry of the routing table. An invalid one stays for its number.
type route struct {
	network netip.Prefix // that dst stands for; zero for a node
	dst     netip.Addr
	seq     Seq
	hops    int
	via     *neighbour // nil when invalid
	slot    int        // in via.routes
	expires Time       // when invalid: since when
	timer   timer

	sought netip.Addr     // an address in the network that has lately been asked for
	holes  []netip.Prefix // the longer prefixes in it that others announce
	origin origin
	bound  *boundRoute // nil unless it is one source's default route

	// inheritsSeq marks a route to a neighbour that was merely heard. It has the number of
	// the invalid entry before it, and no other node has been told of it.
	inheritsSeq bool
	precursors  precursors

	reason  reason
	metric  metric.ID // that chose the route; 0 if none did
	cost    metric.Cost
	losses  float64 // the retransmissions expected along it: its ETX less its hops
	penalty penalty
	relays  []netip.Addr // from the next hop on; known if there are hops-1

	sentUntil       Time // this node's own traffic counts as using the route until then
	relayedUntil    Time // and other nodes' traffic until then
	repairable      bool
	reported        bool // a packet found the route invalid, and the neighbours were told
	denied          bool // the next hop has sent an error at the route's own number
	examined        bool // a search has been made for a route that came by chance
	nextStaleReport Time // see [Node.reportStale]
	trace           *trace

	// These are the reoptimisers'.
	detour   *detour
	watch    watch
	recheck  recheck
	holdDown holdDown
}

func (r *route) valid() bool { return r != nil && r.via != nil }

// hop returns the zero Hop if the route is not valid.
func (r *route) hop() Hop {
	if !r.valid() {
		return Hop{}
	}
	return r.via.Hop
}

// address is what a request for the route asks for.
func (r *route) address() netip.Addr {
	if r.network.IsValid() {
		return r.sought
	}
	return r.dst
}

func (r *route) prefix() netip.Prefix {
	if r.network.IsValid() {
		return r.network
	}
	return single(r.dst)
}

// pinned reports whether a metric chose the route. What a node picks up in passing
// does not replace such a route, or any flood would undo the choice.
func (r *route) pinned() bool { return r.valid() && r.metric != 0 }

// inUse reports whether this node has lately sent or relayed data along a route.
func (r *route) inUse(now Time) bool { return now < max(r.sentUntil, r.relayedUntil) }

func (r *route) knowsPath() bool { return len(r.relays) == r.hops-1 }

// An advert is a neighbour's offer of a route.
type advert struct {
	network    netip.Prefix
	sought     netip.Addr
	holes      []netip.Prefix
	origin     origin
	binding    *binding
	dst        netip.Addr
	seq        Seq
	hops       int
	via        *neighbour
	lifetime   time.Duration
	secondhand bool
	reason     reason
	metric     metric.ID
	cost       metric.Cost
	losses     float64
	penalty    penalty
	path       []netip.Addr // the relays, from the destination's end
}

// supersedes reports whether an advertised route may replace the stored one (RFC 3561 §6.2).
// Loop freedom rests on this order, so no metric takes part in it.
func (ad *advert) supersedes(r *route) bool {
	if ad.seq != r.seq {
		return ad.seq.after(r.seq)
	}
	return !r.valid() || ad.hops < r.hops
}

func (ad *advert) repeats(r *route) bool {
	return ad.via == r.via && ad.seq == r.seq && ad.hops == r.hops
}

// A reason says how a route came to be chosen.
type reason uint8

const (
	reasonHeard reason = iota + 1
	reasonReverse
	reasonReply
	reasonBetter
	reasonTest
	reasonRepair
	reasonReturn
)

// inPassing reports whether a route answers nobody's search.
func (r reason) inPassing() bool { return r == reasonHeard || r == reasonReverse }

func (r reason) String() string {
	return [...]string{
		"unknown", "heard directly", "reverse path of a request", "first reply", "best path offered",
		"shorter path is clear again", "repaired", "follows the other direction",
	}[r]
}

func (p purpose) reason() reason {
	switch p {
	case forBetter:
		return reasonBetter
	case forTest:
		return reasonTest
	case forRejoin:
		return reasonRepair
	case forReturn:
		return reasonReturn
	default:
		return reasonReply
	}
}
