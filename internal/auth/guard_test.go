package auth

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strconv"
	"testing"
	"time"

	"mcrd/pkg/aodv"
)

// A node has a clock of its own, which agrees with no other.
type node struct {
	*Guard
	addr    netip.Addr
	elapsed *time.Duration
	epoch   time.Time
}

// pair returns two nodes with one key that have run for a minute, and the time that both feel.
func pair(addrs ...string) (a, b *node, elapsed *time.Duration) {
	if addrs == nil {
		addrs = []string{"10.9.0.1", "10.9.0.2"}
	}
	elapsed = new(time.Duration)
	start := func(addr string, epoch int64) *node {
		n := &node{addr: netip.MustParseAddr(addr), elapsed: elapsed, epoch: time.Unix(epoch, 0)}
		n.Guard = NewGuard(n.now(), []Key{{1}}, new(Stats))
		return n
	}
	a, b = start(addrs[0], 0), start(addrs[1], 2e9)
	*elapsed += time.Minute
	return a, b, elapsed
}

func (n *node) now() time.Time { return n.epoch.Add(*n.elapsed) }

func (n *node) restart() {
	*n.elapsed += time.Millisecond
	n.Guard = NewGuard(n.now(), n.keys, new(Stats))
	*n.elapsed += time.Millisecond
}

// send returns a datagram as its receivers get it.
func (n *node) send(d aodv.Datagram) aodv.Datagram {
	d = n.Seal(n.now(), n.addr, d)
	d.Peer.Addr = n.addr
	return d
}

func (n *node) broadcast(text string) aodv.Datagram {
	return n.send(aodv.Datagram{TTL: 3, Payload: []byte(text)})
}

func (n *node) open(d aodv.Datagram) (Outcome, error) {
	*n.elapsed += 100 * time.Microsecond
	return n.Open(n.now(), n.addr, d)
}

// hear returns what n delivers on hearing d, once any challenge to from has been answered.
func (n *node) hear(from *node, d aodv.Datagram) (texts []string) {
	outcome, _ := n.open(d)
	if outcome.Reply.Payload != nil {
		if answer, _ := from.open(n.send(outcome.Reply)); answer.Reply.Payload != nil {
			outcome, _ = n.open(from.send(answer.Reply))
		}
	}
	for _, m := range outcome.Deliver {
		texts = append(texts, string(m.Payload))
	}
	return texts
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("delivered %q, want %q", got, want)
	}
}

func TestFirstMessageIsDeliveredAfterOneChallenge(t *testing.T) {
	for _, addrs := range [][]string{{"10.9.0.1", "10.9.0.2"}, {"fd09::1", "fd09::2"}} {
		a, b, _ := pair(addrs...)
		expect(t, b.hear(a, a.broadcast("first")), "first")
		expect(t, b.hear(a, a.send(aodv.Datagram{Peer: aodv.Hop{Addr: b.addr}, Payload: []byte("second")})), "second")
		if want := (Stats{Accepted: 2, Challenges: 1}); *b.stats != want {
			t.Errorf("got %+v, want %+v", *b.stats, want)
		}
	}
}

func TestReplayIsRefused(t *testing.T) {
	for name, between := range map[string]func(a, b *node){
		"at once":                     func(_, _ *node) {},
		"after the receiver restarts": func(_, b *node) { b.restart() },
		"after the sender restarts":   func(a, b *node) { a.restart(); b.hear(a, a.broadcast("new")) },
		"after both restart":          func(a, b *node) { a.restart(); b.restart() },
		"after the session has ended": func(a, _ *node) { *a.elapsed += 2 * sessionLife },
		"after the window has moved": func(a, b *node) {
			for range 2 * windowSize {
				b.hear(a, a.broadcast("later"))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b, elapsed := pair()
			recorded := a.broadcast("once")
			expect(t, b.hear(a, recorded), "once")
			*elapsed += challengeInterval
			between(a, b)
			expect(t, b.hear(a, recorded))
			*elapsed += challengeInterval
			expect(t, b.hear(a, a.broadcast("fresh")), "fresh")
		})
	}
}

func TestMessageThatWasKeptFromItsReceiverGoesStale(t *testing.T) {
	a, b, elapsed := pair()
	expect(t, b.hear(a, a.broadcast("first")), "first")
	withheld := a.broadcast("withheld")
	*elapsed += maxAge + time.Millisecond
	expect(t, b.hear(a, withheld))
	if b.stats.Refused.Stale != 1 {
		t.Errorf("got %+v, want one stale", *b.stats)
	}
}

func TestRecordedAnswerDoesNotAnswerANewChallenge(t *testing.T) {
	a, b, _ := pair()
	message := a.broadcast("once")
	challenge, _ := b.open(message)
	reply, _ := a.open(b.send(challenge.Reply))
	answer := a.send(reply.Reply)
	b.restart()
	for _, d := range []aodv.Datagram{message, answer} {
		if outcome, _ := b.open(d); outcome.Deliver != nil {
			t.Errorf("delivered %v", outcome.Deliver)
		}
	}
	if b.peers[a.addr].session != nil {
		t.Error("the recording started a session")
	}
}

func TestReorderedMessagesPassOnce(t *testing.T) {
	a, b, _ := pair()
	b.hear(a, a.broadcast("first"))
	var sent []aodv.Datagram
	for i := range windowSize {
		sent = append(sent, a.broadcast(strconv.Itoa(i)))
	}
	order := rand.New(rand.NewPCG(1, 1)).Perm(len(sent))
	for _, i := range order {
		expect(t, b.hear(a, sent[i]), strconv.Itoa(i))
	}
	for _, i := range order {
		expect(t, b.hear(a, sent[i]))
	}
}

func TestAnyChangeIsRefusedInSilence(t *testing.T) {
	a, b, _ := pair()
	good := a.broadcast("message")
	other := netip.MustParseAddr("10.9.0.3")
	changed := []aodv.Datagram{
		{Peer: aodv.Hop{Addr: other}, TTL: good.TTL, Payload: good.Payload},
		{Peer: good.Peer, TTL: good.TTL + 1, Payload: good.Payload},
		a.send(aodv.Datagram{Peer: aodv.Hop{Addr: other}, Payload: []byte("for another")}),
	}
	for bit := range 8 * len(good.Payload) {
		flipped, cut := good, good
		flipped.Payload, cut.Payload = slices.Clone(good.Payload), good.Payload[:bit/8]
		flipped.Payload[bit/8] ^= 1 << (bit % 8)
		changed = append(changed, flipped, cut)
	}
	for _, d := range changed {
		if _, err := b.open(d); !errors.Is(err, errBadMAC) && !errors.Is(err, errUnsigned) {
			t.Errorf("%+v: got %v", d, err)
		}
	}
	if len(b.peers) > 0 || b.stats.Challenges > 0 {
		t.Errorf("forgeries left %d peers and %+v", len(b.peers), *b.stats)
	}
}

func TestOneKeyInCommonIsEnough(t *testing.T) {
	a, b, _ := pair()
	for _, step := range []struct {
		node *node
		keys []Key
	}{{a, []Key{{1}, {2}}}, {b, []Key{{2}, {1}}}, {a, []Key{{2}}}, {b, []Key{{2}}}} {
		step.node.SetKeys(step.keys)
		expect(t, b.hear(a, a.broadcast("there")), "there")
		expect(t, a.hear(b, b.broadcast("back")), "back")
	}
	a.SetKeys([]Key{{1}})
	expect(t, b.hear(a, a.broadcast("retired")))
}

func TestLostChallengeIsRepeatedAtABoundedRate(t *testing.T) {
	a, b, elapsed := pair()
	for _, text := range []string{"1", "2", "3"} {
		_, _ = b.open(a.broadcast(text))
	}
	*elapsed += challengeInterval
	expect(t, b.hear(a, a.broadcast("4")), "1", "2", "3", "4")
	if b.stats.Challenges != 2 {
		t.Errorf("%d challenges, want 2", b.stats.Challenges)
	}
}

func TestStateIsBoundedAndComesFree(t *testing.T) {
	a, b, elapsed := pair()
	for range 2 * maxHeld {
		_, _ = b.open(a.broadcast("unanswered"))
	}
	if held := len(b.peers[a.addr].held); held != maxHeld {
		t.Errorf("%d messages held, want %d", held, maxHeld)
	}
	for range 2 * maxPeers {
		a.addr = a.addr.Next().Next()
		_, _ = b.open(a.broadcast(string(make([]byte, 1000))))
	}
	if len(b.peers) != maxPeers || b.heldBytes > maxHeldBytes || b.stats.Challenges > 2*handshakeRate {
		t.Errorf("%d peers, %d bytes and %+v", len(b.peers), b.heldBytes, *b.stats)
	}
	*elapsed += 3 * maxAge
	expect(t, b.hear(a, a.broadcast("room")), "room")
	if len(b.peers) != 1 || b.heldBytes != 0 {
		t.Errorf("%d peers and %d bytes remain", len(b.peers), b.heldBytes)
	}
}

// FuzzOpen checks that bytes pass only under a key, and then unchanged and once.
func FuzzOpen(f *testing.F) {
	stranger, _, _ := pair()
	stranger.SetKeys([]Key{{2}, {3}})
	f.Add(stranger.broadcast("message").Payload)
	f.Add(handshake(extChallenge, nonce{}))
	f.Add(handshake(extAnswer, nonce{}))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, payload []byte) {
		a, b, _ := pair()
		if _, err := b.open(aodv.Datagram{Peer: aodv.Hop{Addr: a.addr}, TTL: 3, Payload: payload}); err == nil {
			t.Fatal("a message passed without the key")
		}
		want := []string{string(payload)}
		for _, ext := range []byte{extChallenge, extAnswer} {
			if _, ok := parseHandshake(ext, payload); ok || len(payload) > maxHeldBytes {
				want = nil
			}
		}
		sealed := a.broadcast(string(payload))
		expect(t, b.hear(a, sealed), want...)
		expect(t, b.hear(a, sealed))
	})
}

func BenchmarkSealAndOpen(b *testing.B) {
	sender, receiver, _ := pair()
	request := string(make([]byte, 48))
	for b.Loop() {
		if receiver.hear(sender, sender.broadcast(request)) == nil {
			b.Fatal("not delivered")
		}
	}
}
