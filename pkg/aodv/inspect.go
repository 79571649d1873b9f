package aodv

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
)

// A Route is a valid entry of the routing table.
type Route struct {
	Destination netip.Prefix
	// Source and Gateway are set for a default route that serves one source.
	Source, Gateway netip.Addr
	Via             Hop
	Hops            int
	Sequence        Seq  // the destination's
	Expires         Time // unless traffic prolongs it
	// Path lists the relays from the next hop on, as they were when the route was made.
	// It is empty if they are not known.
	Path []netip.Addr
	// Metric chose the route, and Cost is what it found then.
	Metric Metric
	Cost   float64
	// Reason says how the route came to be chosen. It is a phrase for people, and may be reworded.
	Reason string
	// Loads lists the nodes from the next hop to the destination, as [Node.Trace] found them at Traced.
	Loads  []HopLoad
	Traced Time
}

// A Gateway is the way out that a source has chosen. It is remembered while no route leads there.
type Gateway struct {
	// Addr is zero if the default route is shared with the relays, since the gateway then does not name itself.
	Addr netip.Addr
	// InUse says that there is a route.
	InUse bool
	// Hops and Cost are those of the last path found, and Preference is the gateway's own.
	Hops       int
	Cost       float64
	Preference uint8
	// Reason says how it came to be chosen. It is a phrase for people, and may be reworded.
	Reason string
}

// A Neighbour is a node that has been heard lately, or is a next hop.
type Neighbour struct {
	Hop
	// Heard is when its last message came.
	Heard Time
	// Blacklisted says that it seems not to hear this node. Its requests are ignored, or under ETX
	// serve only where there is no other way.
	Blacklisted bool
}

// Messages counts control messages by type. Hellos and probes are replies.
type Messages struct{ Requests, Replies, Errors, Acks uint64 }

func (c *Messages) add(k kind) {
	switch k {
	case kindRequest:
		c.Requests++
	case kindReply:
		c.Replies++
	case kindError:
		c.Errors++
	case kindAck:
		c.Acks++
	}
}

// Stats counts what a node has done since it started.
type Stats struct {
	Sent, Received Messages
	// Refused counts messages that were malformed or named an address outside the mesh.
	Refused uint64
	// RequestsLimited counts the requests that came faster than RelayRateLimit allows.
	RequestsLimited uint64
	// AddressConflicts counts the requests that another node sent under this node's address.
	AddressConflicts uint64

	// Searches counts those that the node began as a source, and Repairs those that it began as a relay.
	Searches, SearchesFailed uint64
	Repairs, RepairsFailed   uint64
	// Breaks counts the losses of a next hop that was carrying traffic.
	Breaks uint64
	// LossesForgiven counts the frames given up that were not taken for a break, and
	// BreakThresholds adds up the thresholds that were passed at each break.
	LossesForgiven, BreakThresholds uint64
	// RequestsShunned counts those that the node was too busy to forward.
	RequestsShunned uint64
	// RequestsThinned counts those that neighbours had covered, and Alarms the reports of a hop that had worsened.
	RequestsThinned, Alarms uint64
	// Probes counts the checks of a silent next hop, and CongTests those of a shorter path.
	Probes, CongTests uint64
	// Greetings counts the broadcasts that measured the links, and Retransmissions the requests and replies sent again.
	Greetings, Retransmissions uint64
	// Rechecks counts the searches for a better route than a lossy or a priced one.
	Rechecks uint64
	// Announcements counts the floods that told of this node's networks.
	Announcements uint64
	// Discarded counts data packets, and TableFull the entries for which there was no room.
	Discarded, TableFull uint64
}

// Stats returns the node's counters.
func (n *Node) Stats() Stats { return n.stats }

// Sequence returns the node's own sequence number, for [Options] at the next start.
func (n *Node) Sequence() Seq { return n.seq }

// Lookup returns the next hop towards a destination.
func (n *Node) Lookup(dst netip.Addr) (Hop, bool) {
	if r := n.routes.towards(dst); r != nil {
		return r.via.Hop, true
	}
	return Hop{}, false
}

// Routes returns the valid routes, in the order of their destinations.
func (n *Node) Routes() []Route {
	valid := n.routes.valid()
	routes := slices.Grow([]Route(nil), len(valid))
	for _, r := range valid {
		route := Route{
			Destination: r.prefix(), Via: r.via.Hop, Hops: r.hops, Sequence: r.seq, Expires: r.expires,
			Metric: n.metrics.byID(r.metric).name, Cost: float64(r.cost), Reason: r.reason.String(),
		}
		if r.bound != nil {
			route.Source, route.Gateway = r.bound.source, r.bound.gateway
		}
		if r.hops > 1 && r.knowsPath() {
			route.Path = slices.Clone(r.relays)
		}
		if r.trace != nil {
			route.Loads, route.Traced = slices.Clone(r.trace.loads), r.trace.at
		}
		routes = append(routes, route)
	}
	slices.SortFunc(routes, func(a, b Route) int { return cmp.Or(a.Destination.Compare(b.Destination), a.Source.Compare(b.Source)) })
	return routes
}

// Gateway returns the gateway of this node's own packets, if it has had one. It needs a [SiteHost].
func (n *Node) Gateway() (Gateway, bool) {
	s := n.selection
	return Gateway{
		Addr: s.current.gateway, InUse: n.routes.defaults.own().valid(), Hops: s.current.hops, Cost: float64(s.current.cost),
		Preference: s.current.preference, Reason: s.why.String(),
	}, s.current.hops > 0
}

// Neighbours returns the present neighbours, in the order of their addresses.
func (n *Node) Neighbours() []Neighbour {
	var list []Neighbour
	for _, nb := range n.neighbours.sorted() {
		if len(nb.routes) > 0 || n.now < nb.heard+n.cfg.deletePeriod() {
			list = append(list, Neighbour{nb.Hop, nb.heard, nb.blacklisted(n.now)})
		}
	}
	return list
}

func sortedAddrs[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}
