package aodv

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"
)

// A place is the number of a node in an exhaustive search, from 1. Its letter comes from placeNames.
type place uint8

const (
	placeNames = "-SABCD"
	places     = len(placeNames)
)

func (p place) String() string { return placeNames[p : p+1] }

func (p place) addr() netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(p)}) }

func placeOf(a netip.Addr) place { return place(a.As4()[3]) }

// An input is one thing that happens to one node.
type input struct {
	what     happening
	at       place
	from, to place // the ends of a packet's way, or the neighbour concerned
	ttl      uint8
	payload  string
}

type happening uint8

const (
	hearsMessage happening = iota
	getsPacket
	losesLink
	becomesBusy
	greets
	waits           // for a second
	reachesDeadline // of a short timer, such as that of a second reply
	sleeps          // until its routes have expired
	restarts        // with its number
	forgets         // restarts without it
)

func (in input) String() string {
	if in.what != hearsMessage {
		verb := [...]string{
			"", "gets a packet", "loses a link", "becomes busy", "greets", "waits", "reaches a deadline", "sleeps", "restarts", "restarts and forgets",
		}[in.what]
		return fmt.Sprintf("%v %s (%v, %v)", in.at, verb, in.from, in.to)
	}
	var m message
	err := m.decode([]byte(in.payload), true)
	return fmt.Sprintf("%v hears %v: %v %v", in.at, in.from, m.describe(), err)
}

// A machine is one node as a graph of its states, built as far as it is explored. A Node cannot
// be copied, so each new edge replays the inputs that first led to its state.
type machine struct {
	at     place
	cfg    Config
	states map[machineKey]*state
}

type machineKey struct {
	node fingerprint
	busy float64
}

type state struct {
	id       uint32
	history  []input
	next     [places]place // by destination
	deadline bool          // a short timer is pending
	moves    map[input]*move
}

type move struct {
	to     *state
	sent   []Datagram
	routes [][2]place // each destination and next hop that was set on the way
}

func (m *machine) move(from *state, in input) *move {
	if from.moves[in] == nil {
		from.moves[in] = m.replay(append(slices.Clip(from.history), in))
	}
	return from.moves[in]
}

func (m *machine) replay(history []input) *move {
	b := &bench{machine: m}
	b.boot(math.MaxUint32-1, false) // every number soon wraps
	for _, in := range history {
		b.move = move{}
		b.apply(in)
	}
	key := machineKey{b.node.fingerprint(), b.radio.Busy}
	if m.states[key] == nil {
		at, pending := b.node.Deadline()
		m.states[key] = &state{
			id: uint32(len(m.states)), history: history, next: b.next,
			deadline: pending && at <= b.now+m.cfg.ReplyWait, moves: map[input]*move{},
		}
	}
	return &move{m.states[key], b.sent, b.routes}
}

// A bench is the host of a node that is replayed. Each has a clock of its own.
type bench struct {
	*machine
	move
	node  *Node
	now   Time
	radio Radio
	next  [places]place
}

func (b *bench) boot(seq Seq, restarted bool) {
	node, err := New(b.cfg, Options{
		Host: b, Addrs: []netip.Addr{b.at.addr()}, Rand: rand.New(steady(restarted)), Now: b.now, Sequence: seq, Restarted: restarted,
	})
	if err != nil {
		panic(err)
	}
	b.node, b.next = node, [places]place{}
}

func (b *bench) apply(in input) {
	peer := Hop{Addr: in.from.addr()}
	switch in.what {
	case hearsMessage:
		_ = b.node.Receive(b.now, Datagram{peer, in.ttl, []byte(in.payload)}) // a refusal is a loss
	case getsPacket:
		b.node.Route(b.now, blank{in.from, in.to})
	case losesLink:
		b.node.Transmitted(b.now, peer, netip.Addr{}, false)
	case becomesBusy:
		b.radio.Busy = 0.8
	case greets:
		b.node.Greet(b.now)
		b.now += 2 * greetingInterval
	case waits:
		b.now += time.Second
	case reachesDeadline:
		b.now, _ = b.node.Deadline()
	case sleeps:
		b.now += b.cfg.myRouteTimeout() + time.Second
	case restarts:
		b.boot(b.node.Sequence(), true)
	case forgets:
		b.boot(0, true)
	}
	b.node.Advance(b.now)
}

func (b *bench) Send(d Datagram)              { b.sent = append(b.sent, d) }
func (b *bench) DeleteRoute(dst netip.Prefix) { b.next[placeOf(dst.Addr())] = 0 }
func (b *bench) Radio(int) Radio              { return b.radio }
func (b *bench) Link(Hop) Link                { return Link{} }

func (b *bench) SetRoute(dst netip.Prefix, via Hop) {
	b.next[placeOf(dst.Addr())] = placeOf(via.Addr)
	b.routes = append(b.routes, [2]place{placeOf(dst.Addr()), placeOf(via.Addr)})
}

// steady is randomness with no state to keep track of. It differs after a restart, as request IDs must.
type steady bool

func (s steady) Uint64() uint64 {
	if s {
		return math.MaxUint64 / 3 * 2
	}
	return math.MaxUint64
}

// A blank is a data packet that goes no further than the node that is handed it.
type blank struct{ src, dst place }

func (p blank) Source() netip.Addr      { return p.src.addr() }
func (p blank) Destination() netip.Addr { return p.dst.addr() }
func (blank) Release(Hop)               {}
func (blank) Discard(Loss)              {}
