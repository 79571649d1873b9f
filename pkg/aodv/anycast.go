package aodv

import (
	"net/netip"
	"time"
)

// anycastMemory is how long after a network's last use requests still ask for the node that answered for it.
const anycastMemory = 15 * time.Minute

// An origin is a node that answers for a network, as a reply names it and later requests ask for it.
// Several may announce one network, each behind its own NAT. Only the default route is bound to its
// sources, so for any other the nodes keep to one announcer as far as a shared route allows.
type origin struct {
	node netip.Addr // zero if none is named
	bits int        // the network's length
}

// yields reports whether this node leaves a request to another that announces the same network.
// It answers once the source has come to search the whole mesh for want of a route.
func (ns *networks) yields(m *message, ttl int) bool {
	o := m.origin
	return o.node.IsValid() && !ns.owns(o.node) && !ns.owns(m.dst) && o.bits == max(longest(ns.Announced, m.dst).Bits(), m.scope.Bits()) &&
		(m.purpose != forSearch || !ns.cfg.seeksEverywhere(m, ttl))
}
