package aodv

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sort"
	"strings"
	"time"
)

const ms = time.Millisecond

// A mesh joins nodes by links in virtual time. It forwards data by the routes that the
// nodes install, and looks for a loop after every change to one.
type mesh struct {
	t      reporter
	rand   *rand.Rand
	now    Time
	events []event
	hosts  []*host
	hears  map[[2]*host]bool // sender, receiver

	quality map[[2]*host]Link
	prices  map[[2]*host]Price   // as the sender labels its messages
	fading  map[[2]*host]float64 // the share of frames lost on each try; a unicast has several

	loss, duplication float64
	delaySpread       time.Duration
	status            bool // radios report on unicasts

	sent      []sentMessage
	forgetful bool   // only the last of them are kept
	switches  uint64 // of a route that stood to another next hop
}

// A reporter is a test, or something that collects the failure of one run of a search.
type reporter interface {
	Helper()
	Fatalf(format string, args ...any)
}

type event struct {
	at Time
	do func()
}

type sentMessage struct {
	message
	at   Time
	from *host
	to   netip.Addr
	ttl  int
}

// A host is one node with its kernel.
type host struct {
	mesh     *mesh
	name     string
	addr     netip.Addr
	cfg      Config
	node     *Node // nil while it is down
	first    Seq   // its number at the last boot
	radio    Radio
	kernel   map[netip.Addr]Hop
	nets     Networks
	prefixes map[netip.Prefix]Hop // the routes to networks
	echo     bool                 // it answers each packet
	site
}

// newMesh takes chains such as "S-A-D S-B-D". A link "A>B" carries only from A to B.
func newMesh(t reporter, cfg Config, topology string) *mesh {
	m := &mesh{t: t, rand: rand.New(rand.NewPCG(1, 2)), hears: map[[2]*host]bool{}}
	for _, name := range strings.FieldsFunc(topology, func(r rune) bool { return strings.ContainsRune(" ->", r) }) {
		if m.at(name) == nil {
			m.add(name, cfg)
		}
	}
	m.link(topology, true)
	return m
}

// newCell joins each node to every other. They are named n0, n1 and so on.
func newCell(t reporter, cfg Config, nodes int) *mesh {
	m := newMesh(t, cfg, "")
	for i := range nodes {
		m.add(fmt.Sprint("n", i), cfg)
	}
	for _, a := range m.hosts {
		for _, b := range m.hosts {
			m.hears[[2]*host{a, b}] = a != b
		}
	}
	return m
}

func preset(name string, adjust ...func(*Config)) Config {
	cfg, err := Preset(name)
	if err != nil {
		panic(err)
	}
	for _, f := range adjust {
		f(&cfg)
	}
	return cfg
}

func (m *mesh) add(name string, cfg Config) {
	h := &host{mesh: m, name: name, cfg: cfg, addr: netip.AddrFrom4([4]byte{10, 0, 0, octet(len(m.hosts) + 1)})}
	m.hosts = append(m.hosts, h)
	h.boot(0, false)
}

func (m *mesh) link(topology string, up bool) {
	for _, link := range m.links(topology) {
		m.hears[link] = up
	}
}

// links returns the sender and receiver of each direction that a topology names.
func (m *mesh) links(topology string) (links [][2]*host) {
	for chain := range strings.FieldsSeq(topology) {
		if from, to, oneWay := strings.Cut(chain, ">"); oneWay {
			links = append(links, [2]*host{m.at(from), m.at(to)})
			continue
		}
		names := strings.Split(chain, "-")
		for i := 1; i < len(names); i++ {
			a, b := m.at(names[i-1]), m.at(names[i])
			links = append(links, [2]*host{a, b}, [2]*host{b, a})
		}
	}
	return links
}

func (m *mesh) find(match func(*host) bool) *host {
	if i := slices.IndexFunc(m.hosts, match); i >= 0 {
		return m.hosts[i]
	}
	return nil
}

func (m *mesh) at(name string) *host { return m.find(func(h *host) bool { return h.name == name }) }

func (m *mesh) owner(a netip.Addr) *host { return m.find(func(h *host) bool { return h.addr == a }) }

func (m *mesh) after(d time.Duration, do func()) {
	i := sort.Search(len(m.events), func(i int) bool { return m.events[i].at > m.now+d })
	m.events = slices.Insert(m.events, i, event{m.now + d, do})
}

func (m *mesh) run(d time.Duration) {
	for end := m.now + d; ; {
		next, due := end+1, (*host)(nil)
		if len(m.events) > 0 {
			next = m.events[0].at
		}
		for _, h := range m.hosts {
			if h.node != nil {
				if at, ok := h.node.Deadline(); ok && at < next {
					next, due = at, h
				}
			}
		}
		if next > end {
			m.now = end
			return
		}
		m.now = max(m.now, next)
		if due != nil {
			due.node.Advance(m.now)
			continue
		}
		e := m.events[0]
		m.events = m.events[1:]
		e.do()
	}
}

// degrade has the links of chains such as "S-A-D" deliver only a share of the frames, both ways.
func (m *mesh) degrade(chains string, ratio float64) {
	if m.fading == nil {
		m.fading = map[[2]*host]float64{}
	}
	for _, link := range m.links(chains) {
		m.fading[link] = 1 - ratio
	}
}

// greet has every node measure its links, as a daemon does when it starts, and forgets the messages.
func (m *mesh) greet() {
	for _, h := range m.hosts {
		h.node.Greet(m.now)
	}
	m.run(10 * time.Second)
	m.sent = nil
}

// carry puts a frame on a link, and reports whether it will arrive.
func (m *mesh) carry(from, to *host, tries float64, arrive func()) bool {
	link := [2]*host{from, to}
	if to == nil || to.node == nil || !m.hears[link] || m.rand.Float64() < max(m.loss, math.Pow(m.fading[link], tries)) {
		return false
	}
	receiver := to.node
	m.after(ms+time.Duration(m.rand.Int64N(int64(m.delaySpread)+1)), func() {
		if to.node == receiver {
			arrive()
		}
	})
	return true
}

func (h *host) unicast(to Hop, arrive func(*host)) {
	m, peer, sender := h.mesh, h.mesh.owner(to.Addr), h.node
	acked := m.carry(h, peer, linkTries, func() { arrive(peer) })
	if m.status {
		m.after(ms, func() {
			if h.node == sender {
				sender.Transmitted(m.now, to, netip.Addr{}, acked)
			}
		})
	}
}

func (h *host) boot(seq Seq, restarted bool) {
	var host Host = h
	if h.plain {
		host = struct{ Host }{h}
	}
	node, err := New(h.cfg, Options{
		Host: host, Addrs: []netip.Addr{h.addr}, Rand: h.mesh.rand, Now: h.mesh.now, Sequence: seq, Restarted: restarted, Gateway: h.gateway,
	})
	if err != nil {
		h.mesh.t.Fatalf("%v", err)
	}
	h.node, h.kernel, h.prefixes = node, map[netip.Addr]Hop{}, map[netip.Prefix]Hop{}
	h.first, h.transit, h.traps = seq, map[netip.Prefix]Hop{}, nil
	node.SetNetworks(h.mesh.now, h.nets)
}

func (h *host) crash() { h.node, h.kernel, h.prefixes, h.transit = nil, nil, nil, nil }

func (h *host) Radio(int) Radio { return h.radio }

func (h *host) Link(to Hop) Link { return h.mesh.quality[[2]*host{h, h.mesh.owner(to.Addr)}] }

func (h *host) Send(d Datagram) {
	m := h.mesh
	record := sentMessage{at: m.now, from: h, to: d.Peer.Addr, ttl: int(d.TTL)}
	if err := record.decode(d.Payload, true); err != nil {
		m.t.Fatalf("%s sent a message that does not decode: %v", h.name, err)
	}
	if m.forgetful && len(m.sent) == 4*traced {
		m.sent = slices.Delete(m.sent, 0, 3*traced)
	}
	m.sent = append(m.sent, record)
	receive := func(to *host) {
		if err := to.node.Receive(m.now, Datagram{Hop{Addr: h.addr}, d.TTL, m.prices[[2]*host{h, to}].Label(d.Payload)}); err != nil {
			if len(to.nets.Refused) > 0 || to.nets.RefuseDefault || record.scope.IsValid() && slices.Contains(to.nets.Announced, record.scope) {
				return
			}
			m.t.Fatalf("%s refused a message from %s: %v", to.name, h.name, err)
		}
	}
	for again := true; again; again = m.rand.Float64() < m.duplication {
		if d.Peer.Addr.IsValid() {
			h.unicast(d.Peer, receive)
			continue
		}
		for _, to := range m.hosts {
			m.carry(h, to, 1, func() { receive(to) })
		}
	}
}

func (h *host) SetRoute(dst netip.Prefix, via Hop) {
	if _, stood := h.kernel[dst.Addr()]; stood {
		h.mesh.switches++
	}
	if dst.IsSingleIP() {
		h.kernel[dst.Addr()] = via
	} else {
		h.prefixes[dst] = via
	}
	h.refuseLoop(h.addr, middle(dst))
}

func (h *host) refuseLoop(src, dst netip.Addr) {
	if path, loops := h.pathFor(src, dst); loops {
		h.mesh.t.Fatalf("at %v, routes to %v loop: %s, for packets from %v\n%s", h.mesh.now, dst, path, src, h.mesh.trace())
	}
}

// lookup matches as a kernel does, in which each range leads to the trap.
func (h *host) lookup(src, dst netip.Addr, fromMesh bool) (Hop, bool) {
	if via, ok := h.kernel[dst]; ok {
		return via, true
	}
	p := longest(slices.Collect(maps.Keys(h.prefixes)), dst)
	masked := max(longest(h.nets.Ranges, dst).Bits(), longest(h.traps, dst).Bits(), longest(h.nets.Announced, dst).Bits())
	if fromMesh && !h.plain && p.Bits() <= 0 && masked <= 0 {
		return h.lookupTransit(src)
	}
	if !p.IsValid() || p.Bits() < masked {
		return Hop{}, false
	}
	return h.prefixes[p], true
}

func (h *host) DeleteRoute(dst netip.Prefix) {
	if _, ok := h.prefixes[dst]; ok {
		delete(h.prefixes, dst)
		return
	}
	if _, ok := h.kernel[dst.Addr()]; !ok {
		h.mesh.t.Fatalf("%s deleted a route to %v that it never set", h.name, dst)
	}
	delete(h.kernel, dst.Addr())
}

// pathTo follows the installed routes for as far as they go.
func (h *host) pathTo(dst netip.Addr) (path string, loops bool) { return h.pathFor(h.addr, dst) }

func (h *host) pathFor(src, dst netip.Addr) (path string, loops bool) {
	var names []string
	// A LAN's packet may come back to its node, if another has that LAN too, and then goes on by the other's route.
	taken := map[*host]Hop{}
	for at := h; at != nil && !loops; {
		names = append(names, at.name)
		via, _ := at.lookup(src, dst, len(names) > 1 || src != h.addr && !h.node.nets.speaksFor(src))
		if at != h && at.disowns(src, dst) {
			break
		}
		before, again := taken[at]
		loops, taken[at] = again && before == via, via
		at = h.mesh.owner(via.Addr)
	}
	return strings.Join(names, "-"), loops
}

func (m *mesh) wantPath(want string) {
	m.t.Helper()
	names := strings.Split(want, "-")
	if got, _ := m.at(names[0]).pathTo(m.at(names[len(names)-1]).addr); got != want {
		m.t.Fatalf("at %v the path is %s, want %s\n%s", m.now, got, want, m.trace())
	}
}

// wantPaths checks a path and its reverse.
func (m *mesh) wantPaths(want string) {
	m.t.Helper()
	names := strings.Split(want, "-")
	slices.Reverse(names)
	m.wantPath(want)
	m.wantPath(strings.Join(names, "-"))
}

// messages returns the messages of one kind that a node has sent.
func (m *mesh) messages(from string, k kind) []sentMessage {
	return slices.DeleteFunc(slices.Clone(m.sent), func(s sentMessage) bool { return s.from.name != from || s.kind != k })
}

// traced is how many messages a failure shows.
const traced = 40

func (m *mesh) trace() string {
	var b strings.Builder
	for _, s := range m.sent[max(len(m.sent)-traced, 0):] {
		fmt.Fprintf(&b, "%v %s > %v ttl %d: %s\n", s.at, s.from.name, s.to, s.ttl, s.describe())
	}
	return b.String()
}

func (m *message) describe() string {
	return fmt.Sprintf("kind %d for %v seq %d hops %d, orig %v seq %d, purpose %d, path %v, lost %v, scope %v, gateway %v",
		m.kind, m.dst, m.dstSeq, m.hops, m.orig, m.origSeq, m.purpose, m.path, m.lost, m.scope, m.binding.gateway)
}
