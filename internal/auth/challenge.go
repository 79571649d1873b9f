package auth

import (
	"crypto/rand"
	"crypto/subtle"
	"slices"
	"time"

	"mcrd/pkg/aodv"
)

const (
	// A peer's oldest held message gives way to a new one, so old replays cannot block the queue.
	maxHeld      = 32
	maxHeldBytes = 256 << 10 // of all peers

	// A challenge is repeated when another message needs it, with the same nonce so that a slow answer counts.
	challengeInterval = 100 * time.Millisecond
	nonceLife         = 2 * time.Second
	answerInterval    = challengeInterval / 4
	handshakeRate     = 256 // challenges and answers a second, to all peers
)

type heldMessage struct {
	aodv.Datagram
	stamp
	arrived time.Time
}

func (p *peer) awaitsAnswer(now time.Time) bool { return now.Sub(p.asked) <= nonceLife }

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
// the challenge is recent, or two new neighbours would wait for each other.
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
