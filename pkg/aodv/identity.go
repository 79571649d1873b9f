package aodv

import (
	"errors"
	"net/netip"
	"slices"
)

// An identity is who a node is, and the numbers that it has issued.
type identity struct {
	addrs    []netip.Addr
	accept   func(netip.Addr) bool
	seq      Seq
	requests requestIDs

	started        Time
	rebootWaitEnds Time // 0 after a first start
}

func (id *identity) self() netip.Addr { return id.addrs[0] }

func (id *identity) owns(a netip.Addr) bool { return slices.Contains(id.addrs, a) }

func (id *identity) inMesh(a netip.Addr) bool {
	return unicast(a) && a.Is4() == id.self().Is4() && (id.accept == nil || id.accept(a))
}

// freshSeq returns a number that supersedes every route to this node.
func (id *identity) freshSeq() Seq {
	id.seq = id.seq.next()
	return id.seq
}

func unicast(a netip.Addr) bool {
	return (a.IsGlobalUnicast() || a.IsLinkLocalUnicast()) && !a.Is4In6()
}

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

// conflicts reports whether a request names this node as its originator, and is not its own come back.
// Those of an earlier run are given the time to cross the mesh.
func (e *env) conflicts(m *message) bool {
	return m.kind == kindRequest && e.owns(m.orig) && !e.requests.issued(m.id) && e.now >= e.started+e.cfg.netTraversalTime()/2
}
