package daemon

import (
	"encoding/binary"
	"hash/maphash"
	"slices"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
	"golang.org/x/time/rate"

	"mcrd/pkg/aodv"
	"mcrd/pkg/kernelroute"
)

const (
	// The burst allows for a queue that fails all at once.
	reroutesPerSecond, rerouteBurst = 100, 64
	// rerouteMemory holds the packets of 9 s at that rate, which is longer than a queue keeps one.
	rerouteMemory = 1024
)

// reroute routes a packet again that the radio gave up. The core has heard of the
// failure, so the packet takes the new route or is held until there is one.
func (r *router) reroute(packet []byte) {
	if p, err := kernelroute.NewPacket(packet); err == nil && r.salvager.grant(time.Now(), packet) {
		r.d.counters.PacketsRerouted++
		r.route(r.trapped(p))
	}
}

// A salvager decides which lost packets are sent again, which RFC 4728 §8.3.6 calls salvaging.
type salvager struct {
	limit   *rate.Limiter
	seed    maphash.Seed
	granted []uint64 // digests, the oldest first
}

func newSalvager() *salvager {
	return &salvager{limit: rate.NewLimiter(reroutesPerSecond, rerouteBurst), seed: maphash.MakeSeed()}
}

// grant allows each data packet once. The protocol's own messages are meant for one neighbour.
func (s *salvager) grant(now time.Time, packet []byte) bool {
	const udpHeader = 8
	protocolAt, addressesAt, headerLen := 9, 12, int(packet[0]&0xf)*4
	if packet[0]>>4 == ipv6.Version {
		protocolAt, addressesAt, headerLen = 6, 8, ipv6.HeaderLen
	}
	if headerLen < ipv4.HeaderLen || headerLen > len(packet) {
		return false
	}
	body := packet[headerLen:]
	if packet[protocolAt] == unix.IPPROTO_UDP && len(body) >= udpHeader && binary.BigEndian.Uint16(body[2:]) == aodv.Port {
		return false
	}
	// What precedes the addresses may change on the way out: the ECN field, an ID of 0, and so the checksum.
	digest := maphash.Bytes(s.seed, packet[addressesAt:])
	if slices.Contains(s.granted, digest) || !s.limit.AllowN(now, 1) {
		return false
	}
	s.granted = append(s.granted[max(len(s.granted)+1-rerouteMemory, 0):], digest)
	return true
}
