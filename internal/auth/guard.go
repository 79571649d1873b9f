package auth

import (
	"crypto/rand"
	"errors"
	"net/netip"
	"time"

	"golang.org/x/time/rate"

	"mcrd/pkg/aodv"
)

// The reasons for refusing a message.
var (
	errUnsigned = errors.New("it is not signed, so its sender has no key")
	errBadMAC   = errors.New("it is signed with no key of this node's, or was altered")
	errReplayed = errors.New("it has been received before")
	errOverflow = errors.New("too many neighbours or messages await a challenge")
)

// Stats counts what a Guard has done.
type Stats struct {
	Accepted, Challenges, Answers uint64
	Refused                       Refusals
}

// Refusals counts the messages that were not delivered, by cause.
type Refusals struct {
	Unsigned, BadMAC, Replayed, Overflow uint64
	// Stale counts held messages that no challenge showed to be recent.
	Stale uint64
}

// A Guard seals and checks the messages of one node in one address family.
// It is not safe for concurrent use.
type Guard struct {
	keys    []Key
	stats   *Stats
	started time.Time
	last    stamp // of the last message sealed

	peers      map[netip.Addr]*peer
	heldBytes  int
	nextSweep  time.Time
	handshakes *rate.Limiter
}

// An Outcome is what a received datagram calls for.
type Outcome struct {
	// Deliver holds messages that are authentic, recent and new, without their seals.
	Deliver []aodv.Datagram
	// Reply is a challenge or an answer, if it has a payload. It is yet to be sealed.
	Reply aodv.Datagram
}

// NewGuard returns a guard with 1 to [MaxKeys] keys, which counts in stats.
func NewGuard(now time.Time, keys []Key, stats *Stats) *Guard {
	g := &Guard{
		keys: keys, stats: stats, started: now,
		peers:      map[netip.Addr]*peer{},
		handshakes: rate.NewLimiter(handshakeRate, handshakeRate),
	}
	_, _ = rand.Read(g.last.index[:]) // it never fails
	return g
}

// SetKeys replaces the keys. Sessions do not depend on them, and go on.
func (g *Guard) SetKeys(keys []Key) { g.keys = keys }

// Seal returns the datagram as self must send it. One with no peer's address is a broadcast.
func (g *Guard) Seal(now time.Time, self netip.Addr, d aodv.Datagram) aodv.Datagram {
	g.last.counter = max(g.last.counter+1, counter(now.Sub(g.started).Microseconds()))
	d.Payload = seal(g.keys, self, d, g.last)
	return d
}

// Open takes a datagram that self has received, and may keep its payload.
// One whose MAC fails changes nothing but a count, and gets no reply.
func (g *Guard) Open(now time.Time, self netip.Addr, d aodv.Datagram) (Outcome, error) {
	outcome, err := g.open(now, self, d)
	g.stats.Accepted += uint64(len(outcome.Deliver))
	switch refused := &g.stats.Refused; {
	case errors.Is(err, errUnsigned):
		refused.Unsigned++
	case errors.Is(err, errBadMAC):
		refused.BadMAC++
	case errors.Is(err, errReplayed):
		refused.Replayed++
	case errors.Is(err, errOverflow):
		refused.Overflow++
	}
	return outcome, err
}

func (g *Guard) open(now time.Time, self netip.Addr, d aodv.Datagram) (Outcome, error) {
	message, s, err := unseal(g.keys, self, d)
	if err != nil {
		return Outcome{}, err
	}
	if s.index == g.last.index {
		return Outcome{}, errReplayed // its own, and it must not answer its own challenge
	}
	d.Payload = message
	p := g.peer(now, d.Peer.Addr)
	switch {
	case p == nil:
		return Outcome{}, errOverflow
	case p.runs(s.index) && p.session.seen.has(s.counter):
		return Outcome{}, errReplayed
	}
	if n, ok := parseHandshake(extChallenge, message); ok {
		return Outcome{Reply: g.answer(now, p, d.Peer, n)}, nil
	}
	if n, ok := parseHandshake(extAnswer, message); ok {
		return Outcome{Deliver: g.answered(now, p, s, n)}, nil
	}
	if g.admit(now, p, s) {
		return Outcome{Deliver: []aodv.Datagram{d}}, nil
	}
	err = g.hold(now, p, d, s)
	return Outcome{Reply: g.challenge(now, p, d.Peer)}, err
}
