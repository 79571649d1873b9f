package aodv

import (
	"net/netip"
	"slices"
)

// answerForNetwork makes a reply offer the network that holds the address sought, or as
// much of it as the source will take. A plain AODV source gets the one address.
//
// Gateways that hear one request issue the same number, one past the request's, so that
// the nearest wins by the usual order of routes.
func (n *Node) answerForNetwork(f *flood, reply *message) {
	announced := longest(n.nets.Announced, f.dst)
	if n.nets.issued == nil {
		n.nets.issued = map[netip.Prefix]Seq{}
	}
	reply.dstSeq = n.nets.issued[announced].atLeast(f.dstSeq.next())
	n.nets.issued[announced] = reply.dstSeq

	key := f.dst
	if f.scope.IsValid() {
		// A network whose middle is in the mesh would be routed under a node's address.
		if p, _ := f.dst.Prefix(max(announced.Bits(), f.scope.Bits())); !p.IsSingleIP() && n.behind(middle(p)) {
			reply.scope, key = p, middle(p)
		}
	}
	if len(n.nets.served) < mostServed && !slices.Contains(n.nets.served, key) {
		n.nets.served = append(n.nets.served, key)
	}
}

// withdrawAnswers tells the neighbours of the networks that this node no longer answers for.
func (n *Node) withdrawAnswers() {
	report := errorReport{to: precursors{several: true}}
	n.nets.served = slices.DeleteFunc(n.nets.served, func(key netip.Addr) bool {
		gone := !n.behind(key)
		if gone {
			report.lost = append(report.lost, lostRoute{dst: key})
		}
		return gone
	})
	n.sendError(&report)
}
