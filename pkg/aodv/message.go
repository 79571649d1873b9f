package aodv

import (
	"net/netip"
	"time"

	"mcrd/internal/metric"
)

// A kind is a message type of RFC 3561 §5.
type kind uint8

const (
	kindRequest kind = iota + 1
	kindReply
	kindError
	kindAck
)

// Flags in the second byte of each kind.
const (
	flagGratuitous      = 0x20 // request
	flagDestinationOnly = 0x10 // request
	flagUnknownSeq      = 0x08 // request
	flagAckWanted       = 0x40 // reply
	flagNoDelete        = 0x80 // error
)

// Extension types. Other implementations use 1 to 4, and may not skip those from 128.
const (
	extPurpose = 64 + iota
	extCost
	extPath
	extAhead
	extShorter
	extLimit
	extRejoin
	extOriginSeq
	extPaths
	extLoads
	extScope
	extLossy
	extStamp
	extFlags
	extHeard
	extLosses
)

// Types 80 to 82 are those of the daemon's authentication.
const (
	extBinding = 83 + iota
	extSources
	extNetworks
	extUnbound
	extPenalty
	extPrice
	extOrigin
)

// The flags in extFlags.
const (
	bitLastTry    = 0x01
	bitOverFaulty = 0x02
	bitRetry      = 0x04
)

// lossesUnit is how many steps of extLosses make one retransmission.
const lossesUnit = 8

// These share the purpose's byte.
const (
	bitSecondhand = 0x80
	bitOptional   = 0x40
)

// A purpose says why a request or a reply was sent, where that is not a plain search.
type purpose uint8

const (
	forSearch       purpose = iota
	forBetter               // a reply that follows the first
	forTest                 // CONG_TEST, and its answer
	forRejoin               // a repair that has found the old path and follows it, and its answer
	forReturn               // the source's reply for itself, which lays the return direction
	forTrace                // a request that gathers the loads along a route, and its answer
	forAnnouncement         // a request that lists its originator's networks, and an answer that lists holes in them
	forOffer                // a gateway's answer to a request that names another, or none
)

// A lostRoute is one entry of a route error.
type lostRoute struct {
	dst netip.Addr
	seq Seq
}

// A message is any control message, with its extensions.
type message struct {
	kind kind

	gratuitous      bool
	destinationOnly bool
	ackWanted       bool
	noDelete        bool

	hops     int
	id       uint32
	dst      netip.Addr
	dstSeq   Seq
	orig     netip.Addr
	origSeq  Seq // in a reply: a higher number than the originator seems to know
	lifetime time.Duration
	lost     []lostRoute

	purpose purpose
	// secondhand marks an advertised number that comes from some node's table, and
	// not from the destination just now. See [env.afterReboot].
	secondhand bool
	// scope holds dst. In a request it is the widest network that the source takes for an
	// answer, and in a reply the network that is offered.
	scope      netip.Prefix
	optional   bool         // busy relays may refuse the request, and any may thin it
	retry      bool         // it is not to be thinned, though optional
	loads      []nodeLoad   // of a trace
	metric     metric.ID    // 0 if the message records neither path nor cost
	cost       metric.Cost  // of the path
	path       []netip.Addr // the relays passed, the sender last
	ahead      []netip.Addr // the nodes to visit after the receiver
	shorter    []netip.Addr // a path with fewer hops, from the source's next hop to the destination
	limit      metric.Cost  // what the path of a CONG_TEST may cost
	rejoin     []netip.Addr // the nodes of the old path that a repair looks for
	lossy      []netip.Addr // in a request: the sender's neighbours to which it loses most unicasts
	paths      int          // in a hello: how many are in use through the sender
	lastTry    bool         // a flood of the whole mesh has already failed, and by default the search ends with this one
	overFaulty bool         // the request has crossed a link that loses most unicasts
	heard      []heardNode  // in a greeting: the neighbours that the sender hears best
	losses     float64      // in a reply: the retransmissions expected between the sender and the destination
	stamp      stamp

	binding      binding
	origin       origin
	networks     []netip.Prefix // those of an announcement, or the holes in a reply's scope
	penalty      penalty        // of the path so far
	penaltyLimit penalty        // what the hops and the penalty of a recheck's path may come to
	price        penalty        // of the last link, as the sender has it; see [Price.Label]
}

// directed reports whether a request travels by unicast along one path.
func (m *message) directed() bool { return m.purpose == forTest || m.purpose == forRejoin }

func (m *message) thinnable() bool { return m.optional && !m.retry }

// dropStalePath falls back to the hop count when the message has passed a plain AODV
// node, which forwards extensions without adding itself to them.
func (m *message) dropStalePath(sender netip.Addr) {
	intact := m.extendedBy(sender)
	if !intact {
		m.stamp = stamp{}
	}
	if !intact || m.metric == 0 {
		m.metric, m.cost, m.path, m.ahead, m.shorter = 0, 0, m.path[:0], m.ahead[:0], m.shorter[:0]
	}
}
