package auth

import (
	"net/netip"
	"slices"
	"time"
)

const (
	maxPeers = 1024
	// maxAge is how long after it was sealed a message may be accepted. It covers a full
	// queue on a slow radio, and a challenge.
	maxAge = 3 * time.Second
	// sessionLife bounds the error from clocks that run at different rates: 60 ms at 100 ppm.
	sessionLife = 10 * time.Minute
	// windowSize is how many later messages may overtake one, as unicasts do broadcasts.
	windowSize = 64
)

// A peer is an address from which an authentic message has come, though perhaps a replayed one.
type peer struct {
	session *session // nil until it has answered
	heard   time.Time
	held    []heldMessage

	nonce nonce
	asked time.Time // when the nonce was first sent; zero once it is answered

	lastChallenge, lastAnswer time.Time
}

func (p *peer) runs(i index) bool { return p.session != nil && p.session.index == i }

// peer finds or adds the sender of an authentic message. It returns nil if there is no room.
func (g *Guard) peer(now time.Time, addr netip.Addr) *peer {
	g.sweep(now)
	p := g.peers[addr]
	if p == nil {
		if len(g.peers) >= maxPeers {
			return nil
		}
		p = new(peer)
		g.peers[addr] = p
	}
	p.heard = now
	return p
}

// sweep drops what has waited too long, and peers that have fallen silent. To forget a window
// is safe after maxAge, when all that it holds would be refused as too old.
func (g *Guard) sweep(now time.Time) {
	if now.Before(g.nextSweep) {
		return
	}
	g.nextSweep = now.Add(time.Second)
	silence := sessionLife
	if len(g.peers) >= maxPeers {
		silence = 2 * maxAge
	}
	for addr, p := range g.peers {
		for len(p.held) > 0 && now.Sub(p.held[0].arrived) > maxAge {
			g.unhold(p)
			g.stats.Refused.Stale++
		}
		if now.Sub(p.heard) > silence {
			delete(g.peers, addr)
		}
	}
}

// A session is what an answered challenge has shown of one run of a neighbour.
type session struct {
	index index
	// The neighbour's counter reached answer no earlier than challenged, by the local clock.
	answer     counter
	challenged time.Time
	seen       window
}

// earliest returns a local time before which the message with this counter did not exist.
func (s *session) earliest(c counter) time.Time { return s.challenged.Add(c.since(s.answer)) }

// admit reports whether a message is recent and new, and if so notes that it no longer is new.
// One from before the guard started may have been accepted by the node's previous run.
func (g *Guard) admit(now time.Time, p *peer, s stamp) bool {
	if !p.runs(s.index) || now.Sub(p.session.challenged) > sessionLife || p.session.seen.has(s.counter) {
		return false
	}
	if sealed := p.session.earliest(s.counter); sealed.Before(g.started) || now.Sub(sealed) > maxAge {
		return false
	}
	p.session.seen.add(s.counter)
	return true
}

// A window remembers the highest counters accepted. Its zero value has seen only 0, which no message has.
type window struct {
	floor  counter // this and all below count as seen
	recent []counter
}

func (w *window) has(c counter) bool {
	_, found := slices.BinarySearch(w.recent, c)
	return found || c <= w.floor
}

func (w *window) add(c counter) {
	at, _ := slices.BinarySearch(w.recent, c)
	if w.recent = slices.Insert(w.recent, at, c); len(w.recent) > windowSize {
		w.floor = w.recent[0]
		w.recent = slices.Delete(w.recent, 0, 1)
	}
}
