package nfhook

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"os"
	"slices"
	"sync"

	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"

	"mcrd/internal/ipheader"
)

// mostCharged is how many local packets, followers apart, wait in the kernel, where they count against
// their senders' buffers. Further ones are copied if the rules allow, lest a scan block its socket.
const mostCharged = 32

// A Trap is the device to which the routing table leads the packets that have no route yet.
type Trap struct {
	// Name is the device's.
	Name string
	// NextHop4 and NextHop6 are the next hops of its routes, and of no others, while [Hook.NeedsNextHop].
	NextHop4, NextHop6 netip.Addr
}

// A Packet waits for a route, after destination NAT and before all else that depends on the route.
// Call exactly one of Release, Reject and Drop on it, unless it has a Copy.
type Packet struct {
	// Source and Destination are the addresses by which it is routed.
	Source, Destination netip.Addr
	// Ifindex is the index of the interface that it came by, or 0 for the host's own packet.
	Ifindex int
	// Translated is set if its connection has destination NAT.
	Translated bool
	// Mark and Priority are its own. Linux reports the priority since 5.18.
	Mark, Priority uint32
	// Copy, if not nil, is the whole of a local packet that the kernel has dropped, leaving no
	// connection entry. Once it has a route, send it by a raw socket with its mark and priority.
	Copy []byte

	holder *holder
	held   queued
	sender sender
}

// A sender is the part of a flow that destination NAT leaves alone.
type sender struct {
	addr     netip.Addr
	protocol byte
	port     uint16
}

// A holder turns what the queues report into Packets.
type holder struct {
	queues queueConn

	mu      sync.Mutex
	closed  bool
	output  OutputRules
	leaders map[sender][]*Packet // the first packets of the flows that wait in the kernel
	charged int                  // how many of them are local
}

func openHolder() (*holder, error) {
	if err := CheckHolding(); err != nil {
		return nil, err
	}
	const (
		mostHeld   = 1 << 18 // out of reach: the socket's buffer bounds the unread packets, and the reader the rest
		headersLen = 128     // an IP header with its options, and the source port
	)
	queues, err := openQueues(
		binding{forwardQueue, mostHeld, headersLen, nfqGSO},
		binding{translatedQueue, mostHeld, headersLen, nfqGSO},
		binding{followerQueue, mostHeld, headersLen, nfqGSO},
		// These may be sent anew, so they come whole, segmented and with finished checksums.
		binding{localQueue, mostHeld, math.MaxUint16, 0})
	if err != nil {
		return nil, err
	}
	return &holder{queues: queues, leaders: map[sender][]*Packet{}}, nil
}

// CanHold returns nil if the Hook holds packets, or else why not.
func (h *Hook) CanHold() error { return h.cannotHold }

// NeedsNextHop reports whether the trap's routes must have their next hops. They must on a host with rules of its
// own: a local packet may be rerouted there, and the output hook goes on naming its first interface. Ask again after each Sync.
func (h *Hook) NeedsNextHop() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.rules.trap != nil && h.rules.host.present
}

// SetExempt names the interfaces whose incoming packets are never held, in place of those named
// before. It is for those that a routing rule selects by "iif": nftables looks routes up without it.
func (h *Hook) SetExempt(names []string) error {
	if err := checkNames("an exempt interface", names...); err != nil {
		return err
	}
	return setList(h, names, func(s *settings) *[]string { return &s.exempt })
}

// LimitTransit has a packet from a mesh interface held before routing only if its destination is in one of
// the prefixes. It is for an owner that routes the others by "iif" itself. They are held if they then go to
// the trap, and fall into it on release. At first there is no limit.
func (h *Hook) LimitTransit(prefixes []netip.Prefix) error {
	for _, p := range prefixes {
		if !p.IsValid() || p.Addr().Is4In6() {
			return fmt.Errorf("%v is not an IPv4 or IPv6 prefix", p)
		}
	}
	return setList(h, prefixes, func(s *settings) *[]netip.Prefix { return &s.transit })
}

// ReadPacket waits for a packet whose route leads to [Options.Trap]. It may be called in any
// network namespace, and returns os.ErrClosed after Close.
func (h *Hook) ReadPacket() (*Packet, error) {
	if h.holder == nil {
		return nil, h.cannotHold
	}
	for {
		q, err := h.holder.queues.read()
		if p, err := h.holder.admit(q, err); p != nil || err != nil {
			return p, err
		}
	}
}

// admit takes the outcome of a read. It returns nil for a packet that it has let go, or that is gone.
func (h *holder) admit(q queued, err error) (*Packet, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, os.ErrClosed
	}
	if errors.Is(err, unix.ENOENT) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("read a held packet: %w", err)
	}
	p := &Packet{Ifindex: q.in, Translated: q.queue == translatedQueue, Mark: q.mark, Priority: q.priority, holder: h, held: q}
	p.held.data = nil
	p.sender, p.Destination = parseFlow(q.data)
	if p.Source = p.sender.addr; p.local() {
		p.Mark ^= rerouteBit
	}
	switch {
	case q.queue == followerQueue:
		leader := h.leaderOf(p)
		if leader == nil {
			return nil, h.queues.decide(q, nfAccept, withMark(p.Mark))
		}
		p.Destination, p.Translated = leader.Destination, leader.Translated
	case q.queue == localQueue && !q.cut && !h.output.Socket && (h.output.Interface || h.charged >= mostCharged):
		p.Copy = q.data
		return p, h.queues.decide(q, nfRepeat, withMark(dropMark))
	default:
		h.leaders[p.sender] = append(h.leaders[p.sender], p)
		if p.local() {
			h.charged++
		}
	}
	return p, nil
}

// leaderOf finds the packet that a follower waits behind. The kernel does not tell where a
// translated one was first bound, so among several of one sender it takes the latest.
func (h *holder) leaderOf(follower *Packet) (leader *Packet) {
	for _, p := range h.leaders[follower.sender] {
		if p.Translated {
			leader = p
		} else if p.Destination == follower.Destination {
			return p
		}
	}
	return leader
}

func (p *Packet) local() bool { return p.Ifindex == 0 }

// Release lets the packet go on as if its route had stood. If it still has none, it falls into the trap.
func (p *Packet) Release() error { return p.decide(nfAccept, p.Mark) }

// Reject drops the packet, and has the kernel answer with ICMP "host unreachable" within its own limits.
func (p *Packet) Reject() error { return p.decide(nfRepeat, rejectMark) }

// Drop drops the packet.
func (p *Packet) Drop() error {
	if p.held.queue == followerQueue {
		return p.decide(nfDrop, p.Mark) // its flow goes on waiting
	}
	return p.decide(nfRepeat, dropMark)
}

func (p *Packet) decide(verdict, mark uint32) error {
	h := p.holder
	if h == nil || p.Copy != nil {
		return errors.New("the kernel does not hold this packet")
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return os.ErrClosed
	}
	if i := slices.Index(h.leaders[p.sender], p); i >= 0 {
		if h.leaders[p.sender] = slices.Delete(h.leaders[p.sender], i, i+1); len(h.leaders[p.sender]) == 0 {
			delete(h.leaders, p.sender)
		}
		if p.local() {
			h.charged--
		}
	}
	return h.queues.decide(p.held, verdict, withMark(mark))
}

func (h *holder) setOutputRules(rules OutputRules) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.output = rules
}

func (h *holder) close() error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.closed = true
	return h.queues.Close()
}

// parseFlow reads the start of a packet. It gives the same for all packets of a flow, if not
// always the true port: IPv6's extension headers are not followed.
func parseFlow(b []byte) (from sender, to netip.Addr) {
	var headerLen int
	switch from.addr, to = ipheader.Addresses(b); {
	case to.Is4():
		from.protocol, headerLen = b[9], int(b[0]&0x0f)*4
	case to.Is6():
		from.protocol, headerLen = b[6], ipv6.HeaderLen
	}
	if len(b) >= headerLen+2 {
		from.port = binary.BigEndian.Uint16(b[headerLen:])
	}
	return from, to
}
