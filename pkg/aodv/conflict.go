package aodv

import "errors"

// ErrAddressConflict is what [Node.Receive] returns for a request that another node has
// sent under this node's address.
var ErrAddressConflict = errors.New("another node uses this node's address")

// requestIDs are those that a node has issued.
type requestIDs struct {
	last  uint32 // random at first, since neighbours may remember those of an earlier run
	count uint32
}

func (r *requestIDs) next() uint32 {
	r.last++
	r.count++
	return r.last
}

func (r *requestIDs) issued(id uint32) bool { return r.last-id < r.count }

// fromTwin reports whether a request names this node as its originator, and is not its own come back.
// Those of an earlier run are given the time to cross the mesh.
func (n *Node) fromTwin(m *message) bool {
	return m.kind == kindRequest && n.owns(m.orig) && !n.requests.issued(m.id) && n.now >= n.started+n.cfg.netTraversalTime()/2
}
