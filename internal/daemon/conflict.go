package daemon

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"mcrd/internal/addrplan"
	"mcrd/internal/control"
	"mcrd/internal/daemon/udplink"
	"mcrd/pkg/aodv"
)

// conflictMemory is how long status shows a conflict after its last sign. An idle node gives none.
const conflictMemory = 10 * time.Minute

// A conflict is the latest sign that another node uses an address of this one.
type conflict struct {
	evidence string // empty if there has been none
	at       aodv.Time
}

// openConflictTap starts to listen for a neighbour that has one of the router's addresses.
func (r *router) openConflictTap() {
	conflictTap, err := udplink.OpenConflictTap(r.family == addrplan.IPv6)
	if err != nil {
		r.d.lack("a packet socket", "a neighbour with this node's address may go unnoticed, and poor links must carry ARP: "+err.Error())
		return
	}
	r.conflictTap = conflictTap
	r.d.undo = append(r.d.undo, conflictTap.Close)
	r.listen(conflictTap.Receive)
}

// watchAddresses follows a change of the router's addresses, which ends what was known of the old ones.
func (r *router) watchAddresses() {
	r.conflict = conflict{}
	if r.conflictTap != nil {
		r.d.kernelFailed("cannot watch for this node's addresses", r.conflictTap.Watch(r.plan.Addrs()))
	}
}

// receiveOwn takes a datagram whose source is an address of this node. Most are its own
// broadcasts, which the kernel hands back and its other radios on the channel hear.
func (r *router) receiveOwn(arrival udplink.Arrival) {
	position := r.d.linkByIndex(arrival.Peer.Interface)
	sentHere := slices.ContainsFunc(r.d.links, func(l *link) bool { return bytes.Equal(l.MAC, arrival.Station) })
	if !arrival.Overheard || sentHere || position < 0 {
		return
	}
	if l := r.d.links[position]; r.provesConflict(l, arrival.Datagram) {
		r.d.counters.AddressConflicts++
		r.reportConflict(fmt.Sprintf("the neighbour %v on %s sends from %v", arrival.Station, l.Name, arrival.Peer.Addr))
	}
}

// provesConflict reports whether another station's datagram is more than a replay of this node's.
// With keys that takes the usual challenge, by broadcast, since a unicast would stay in this host.
func (r *router) provesConflict(on *link, datagram aodv.Datagram) bool {
	outcome, _ := r.unseal(datagram)
	if reply := outcome.Reply; reply.Payload != nil {
		reply.Peer.Addr = netip.Addr{}
		r.sendOn(on, reply)
	}
	return len(outcome.Deliver) > 0
}

func (r *router) reportConflict(evidence string) {
	r.conflict = conflict{evidence, r.d.now()}
	r.d.logConflict(r.plan.Identity(), evidence)
}

func (d *daemon) logConflict(address netip.Addr, evidence string) {
	d.log.Error("another node uses this node's address; give one of them another", "address", address, "evidence", evidence)
}

func (r *router) conflicts() []control.Conflict {
	age := r.d.now() - r.conflict.at
	if r.conflict.evidence == "" || age > conflictMemory {
		return nil
	}
	return []control.Conflict{{Address: r.plan.Identity(), Evidence: r.conflict.evidence, Heard: seconds(age)}}
}

// followDuplicates reports the addresses that the kernel has newly found on a neighbour. It
// sends nothing from them, so no message would show the conflict.
func (d *daemon) followDuplicates(l *link) {
	known := l.duplicates
	l.duplicates = nil
	for _, p := range l.Duplicates {
		c := control.Conflict{Address: p.Addr(), Evidence: fmt.Sprintf("duplicate address detection has disabled %v on %s", p.Addr(), l.Name)}
		if l.duplicates = append(l.duplicates, c); !slices.Contains(known, c) {
			d.counters.AddressConflicts++
			d.logConflict(c.Address, c.Evidence)
		}
	}
}
