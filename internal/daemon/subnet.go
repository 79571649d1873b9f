package daemon

import (
	"slices"
	"time"

	"mcrd/pkg/aodv"
)

const (
	// subnetMemory spans several lost hellos, and limits what is sent to a neighbour that has left.
	subnetMemory = 10 * time.Second
	// mostSubnetPeers bounds the copies of one broadcast.
	mostSubnetPeers = 16
)

// subnetPeers are the neighbours that broadcast to their subnet's address. ns-3 does, and is deaf to
// the 255.255.255.255 that RFC 3561 §2 prescribes, so each gets broadcasts by unicast as well.
// A copy to the subnet's address would make this node look like one of them.
type subnetPeers []subnetPeer

type subnetPeer struct {
	aodv.Hop
	heard aodv.Time
}

func (s *subnetPeers) note(now aodv.Time, hop aodv.Hop) {
	peers := s.current(now)
	if i := slices.IndexFunc(peers, func(p subnetPeer) bool { return p.Hop == hop }); i >= 0 {
		peers[i].heard = now
	} else if len(peers) < mostSubnetPeers {
		*s = append(*s, subnetPeer{hop, now})
	}
}

func (s *subnetPeers) current(now aodv.Time) []subnetPeer {
	*s = slices.DeleteFunc(*s, func(p subnetPeer) bool { return now > p.heard+subnetMemory })
	return *s
}
