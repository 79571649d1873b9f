package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"net/netip"
	"slices"
	"time"

	"mcrd/pkg/aodv"
)

const (
	maxPeers = 1024
	// A peer's oldest held message gives way to a new one, so old replays cannot block the queue.
	maxHeld      = 32
	maxHeldBytes = 256 << 10 // of all peers

	// A challenge is repeated when another message needs it, with the same nonce so that a slow answer counts.
	challengeInterval = 100 * time.Millisecond
	nonceLife         = 2 * time.Second
	answerInterval    = challengeInterval / 4
	handshakeRate     = 256 // challenges and answers a second, to all peers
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

type heldMessage struct {
	aodv.Datagram
	stamp
	arrived time.Time
}

func (p *peer) runs(i index) bool { return p.session != nil && p.session.index == i }

func (p *peer) awaitsAnswer(now time.Time) bool { return now.Sub(p.asked) <= nonceLife }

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

// hold keeps a message until a challenge shows its age. An error says that it or an older one was dropped.
func (g *Guard) hold(now time.Time, p *peer, d aodv.Datagram, s stamp) (err error) {
	switch {
	case slices.ContainsFunc(p.held, func(m heldMessage) bool { return m.stamp == s }):
		return errReplayed
	case g.heldBytes+len(d.Payload) > maxHeldBytes:
		return errOverflow
	case len(p.held) == maxHeld:
		g.unhold(p)
		err = errOverflow
	}
	p.held = append(p.held, heldMessage{d, s, now})
	g.heldBytes += len(d.Payload)
	return err
}

// unhold removes and returns a peer's oldest held message.
func (g *Guard) unhold(p *peer) heldMessage {
	m := p.held[0]
	if p.held = slices.Delete(p.held, 0, 1); len(p.held) == 0 {
		p.held = nil
	}
	g.heldBytes -= len(m.Payload)
	return m
}

// challenge returns a challenge, or nothing if one would come too soon.
func (g *Guard) challenge(now time.Time, p *peer, to aodv.Hop) aodv.Datagram {
	if now.Sub(p.lastChallenge) < challengeInterval || !g.handshakes.AllowN(now, 1) {
		return aodv.Datagram{}
	}
	if !p.awaitsAnswer(now) {
		_, _ = rand.Read(p.nonce[:]) // it never fails
		p.asked = now
	}
	p.lastChallenge = now
	g.stats.Challenges++
	return aodv.Datagram{Peer: to, TTL: 1, Payload: handshake(extChallenge, p.nonce)}
}

// answer returns an answer, or nothing if one would come too soon. It asks no proof that
// the challenge is recent, or two strangers would wait for each other.
func (g *Guard) answer(now time.Time, p *peer, to aodv.Hop, n nonce) aodv.Datagram {
	if now.Sub(p.lastAnswer) < answerInterval || !g.handshakes.AllowN(now, 1) {
		return aodv.Datagram{}
	}
	p.lastAnswer = now
	g.stats.Answers++
	return aodv.Datagram{Peer: to, TTL: 1, Payload: handshake(extAnswer, n)}
}

// answered starts or renews a session, and returns the held messages that it shows to be recent.
// It ignores an answer that is not awaited, such as the second to a repeated challenge.
func (g *Guard) answered(now time.Time, p *peer, s stamp, n nonce) (recent []aodv.Datagram) {
	if !p.awaitsAnswer(now) || subtle.ConstantTimeCompare(n[:], p.nonce[:]) != 1 {
		return nil
	}
	if !p.runs(s.index) {
		p.session = &session{index: s.index}
	}
	p.session.answer, p.session.challenged = s.counter, p.asked
	p.session.seen.add(s.counter)
	p.asked = time.Time{}
	for len(p.held) > 0 {
		if m := g.unhold(p); g.admit(now, p, m.stamp) {
			recent = append(recent, m.Datagram)
		} else {
			g.stats.Refused.Stale++
		}
	}
	return recent
}
