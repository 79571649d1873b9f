package dsr

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/outcome"
	"mcrd/internal/research/sim/stack"
	"mcrd/pkg/aodv"
)

// A mesh is routers on lossless links, each of which takes a millisecond.
type mesh struct {
	clock event.Queue
	nodes []*host
	links map[link]bool

	arrived []*stack.Packet
	drops   []outcome.Cause
	// requests holds the TTL of each request that an initiator sent.
	requests []uint8
}

// newMesh links the nodes along each of some paths.
func newMesh(cfg Config, paths ...route) *mesh {
	m := &mesh{links: map[link]bool{}}
	for id := range slices.Max(slices.Concat(paths...)) + 1 {
		h := &host{mesh: m, id: id, rand: rand.New(rand.NewPCG(1, uint64(id)))}
		h.router = Start(cfg, h)
		m.nodes = append(m.nodes, h)
	}
	for _, path := range paths {
		for i, node := range path[1:] {
			m.connect(path[i], node, true)
		}
	}
	return m
}

func (m *mesh) connect(a, b int, up bool) { m.links[link{a, b}], m.links[link{b, a}] = up, up }

func (m *mesh) wait(d time.Duration) { m.clock.RunUntil(m.clock.Now() + d) }

// send gives a packet 400 ms, which is time for one flood, and returns it if it arrived.
func (m *mesh) send(src, dst int) *stack.Packet {
	p := &stack.Packet{Src: src, Dst: dst, At: src, Data: new(stack.Data)}
	p.Segment.ECT = true
	m.nodes[src].router.Route(p)
	m.wait(400 * time.Millisecond)
	if n := len(m.arrived); n > 0 && m.arrived[n-1].Data == p.Data {
		return m.arrived[n-1]
	}
	return nil
}

// wantPath sends a packet from one end of a path to the other.
func (m *mesh) wantPath(t *testing.T, want ...int) {
	t.Helper()
	var got route
	for p := m.send(want[0], route(want).last()); p != nil; p = p.From {
		got = append(got, p.At)
	}
	if got = got.reversed(); !slices.Equal(got, want) {
		t.Fatalf("the packet went by %v, want %v", got, want)
	}
}

type host struct {
	mesh   *mesh
	id     int
	router *Router
	rand   *rand.Rand

	radio       aodv.Radio
	utilisation float64
	newPaths    int
}

func (h *host) ID() int                  { return h.id }
func (h *host) Clock() *event.Queue      { return &h.mesh.clock }
func (h *host) Rand() *rand.Rand         { return h.rand }
func (h *host) Radio() aodv.Radio        { return h.radio }
func (h *host) Utilisation() float64     { return h.utilisation }
func (h *host) NewPath(int)              { h.newPaths++ }
func (*host) Link(int) aodv.Link         { return aodv.Link{} }
func (*host) Recall(int) []*stack.Packet { return nil }
func (*host) RouteChanged(int)           {}
func (*host) LinkBroke()                 {}

func (h *host) Drop(p *stack.Packet, why outcome.Cause) {
	if p.Data != nil {
		h.mesh.drops = append(h.mesh.drops, why)
	}
}

func (h *host) Transmit(to int, p *stack.Packet) {
	m := h.mesh
	if to == stack.Broadcast && p.Src == h.id {
		m.requests = append(m.requests, p.TTL)
	}
	m.clock.At(m.clock.Now()+time.Millisecond, func() {
		if to != stack.Broadcast && !m.links[link{h.id, to}] {
			h.router.Failed(to, p)
			return
		}
		for _, other := range m.nodes {
			if m.links[link{h.id, other.id}] {
				other.hear(h.id, to, p)
			}
		}
	})
}

func (h *host) hear(from, to int, sent *stack.Packet) {
	p := *sent
	p.At, p.From = h.id, sent
	switch {
	case to != h.id && to != stack.Broadcast:
		h.router.Overhear(from, to, sent)
	case p.Data == nil:
		h.router.Receive(from, sent)
	case p.Dst == h.id:
		h.router.Arrived(&p)
		h.mesh.arrived = append(h.mesh.arrived, &p)
	default:
		h.router.Route(&p)
	}
}
