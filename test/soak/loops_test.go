package soak

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"mcrd/test/testbed"
	"mcrd/test/testenv"
)

const snapshotInterval = 250 * time.Millisecond

// nextHops reads the kernel's host routes: for each destination, the next hop of the least metric.
func (m *mesh) nextHops(n *node) map[*node]*node {
	routes, err := n.kernel.RouteList(nil, netlink.FAMILY_V4)
	if err != nil && !errors.Is(err, netlink.ErrDumpInterrupted) { // no snapshot is atomic anyway
		m.t.Errorf("listing the routes of %s: %v", n.Name, err)
	}
	slices.SortFunc(routes, func(a, b netlink.Route) int { return b.Priority - a.Priority })
	next := map[*node]*node{}
	for _, r := range routes {
		if gateway, ok := netip.AddrFromSlice(r.Gw); ok {
			destination, _ := netip.AddrFromSlice(r.Dst.IP)
			next[m.byAddr[destination.Unmap()]] = m.byAddr[gateway.Unmap()]
		}
	}
	return next
}

// A snapshot holds each node's next hop to each destination.
type snapshot map[*node]map[*node]*node

func (m *mesh) snapshot() snapshot {
	s := snapshot{}
	for _, n := range m.nodes {
		s[n] = m.nextHops(n)
	}
	return s
}

// follow returns the nodes that send a packet on, and whether they are a cycle back to the first.
func (s snapshot) follow(from, to *node) (path []*node, cycle bool) {
	for at := from; at != to && s[at][to] != nil; at = s[at][to] {
		if slices.Contains(path, at) {
			return path, at == from
		}
		path = append(path, at)
	}
	return path, false
}

// A loopWatch searches the kernels' routes for cycles until the test ends.
type loopWatch struct {
	mesh *mesh

	mu                           sync.Mutex
	loops                        map[string]bool
	snapshots, mirages, mostHops int
}

func watchLoops(t *testing.T, m *mesh) *loopWatch {
	w := &loopWatch{mesh: m, loops: map[string]bool{}}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for ; t.Context().Err() == nil; time.Sleep(snapshotInterval) {
			w.search(m.snapshot())
		}
	})
	return w
}

func (w *loopWatch) search(s snapshot) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.snapshots++
	for from, routes := range s {
		for to := range routes {
			path, cycle := s.follow(from, to)
			w.mostHops = max(w.mostHops, len(path))
			// Each node of a cycle finds it, and the one with the lowest address speaks for all.
			if !cycle || slices.ContainsFunc(path, func(n *node) bool { return n.Addr().Less(from.Addr()) }) {
				continue
			}
			if !w.stands(s, path, to) {
				w.mirages++
				continue
			}
			var names []string
			for _, n := range append(path, from) {
				names = append(names, n.Name)
			}
			w.loops[strings.Join(names, "-")+" for "+to.Name] = true
		}
	}
}

// stands reads a cycle's routes again. Nodes are read in turn, so a snapshot can join routes that
// never stood together. If none has changed between two readings, they all stood at the end of the first.
func (w *loopWatch) stands(s snapshot, cycle []*node, to *node) bool {
	return !slices.ContainsFunc(cycle, func(n *node) bool { return w.mesh.nextHops(n)[to] != s[n][to] })
}

func (w *loopWatch) found() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Sorted(maps.Keys(w.loops))
}

func (w *loopWatch) String() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return fmt.Sprintf("%d in %d snapshots, with paths of up to %d hops; cycles gone at the second reading: %d",
		len(w.loops), w.snapshots, w.mostHops, w.mirages)
}

// expiredPackets returns, for each node that has any, the number of packets whose TTL ran out there.
// A TTL of 64 outlasts any path of the grid, and goes round a loop of veths in under a millisecond,
// so this sees loops that are too brief for a snapshot. Linux counts such packets as InHdrErrors,
// which unlike its count of ICMP errors has no rate limit.
func (m *mesh) expiredPackets() map[string]int {
	expired := map[string]int{}
	for _, n := range m.nodes {
		n.NS.Do(func() {
			text, err := os.ReadFile("/proc/thread-self/net/snmp")
			testenv.Must(m.t, err)
			lines := strings.Split(string(text), "\n")
			count, err := strconv.Atoi(strings.Fields(lines[1])[slices.Index(strings.Fields(lines[0]), "InHdrErrors")])
			testenv.Must(m.t, err)
			if count > 0 {
				expired[n.Name] = count
			}
		})
	}
	return expired
}

func TestPlantedLoopIsFound(t *testing.T) {
	m := newGrid(t, 2, rand.New(rand.NewPCG(1, 0)))
	for _, n := range m.nodes {
		n.start()
	}
	traffic, watch := startTraffic(t, m), watchLoops(t, m)
	flow := pair{m.nodes[0], m.nodes[len(m.nodes)-1]}
	if len(traffic.await([]pair{flow}, recoveryLimit)) != 1 || len(watch.found()) > 0 || len(m.expiredPackets()) > 0 {
		t.Fatalf("before the loop: %v, loops %v, expired %v\n%s", traffic, watch.found(), m.expiredPackets(), m.explain(flow))
	}

	cycle := []string{"a0", "a1", "b1", "b0", "a0"}
	routeAlongCycle := func(verb string) {
		for i, name := range cycle[1:] {
			m.bed.Node(cycle[i]).Run(fmt.Sprintf("ip route %s %v via %v dev wlan0 onlink", verb, flow.to.Addr(), m.bed.Node(name).Addr()))
		}
	}
	routeAlongCycle("add")
	if times := traffic.await([]pair{flow}, time.Second); len(times) > 0 {
		t.Errorf("a flow into a loop counts as recovered: %v", times)
	}
	traffic.setFlows([]pair{flow})
	testbed.Eventually(t, func() error {
		if want := strings.Join(cycle, "-") + " for " + flow.to.Name; !slices.Contains(watch.found(), want) {
			return fmt.Errorf("the loops found are %q, want %q", watch.found(), want)
		}
		if len(m.expiredPackets()) == 0 {
			return errors.New("no packet has run out of TTL")
		}
		return nil
	})

	stale := m.snapshot()
	routeAlongCycle("delete")
	late := &loopWatch{mesh: m, loops: map[string]bool{}}
	if late.search(stale); late.mirages != 1 || len(late.found()) > 0 {
		t.Errorf("a cycle that has gone must be seen and dismissed; got %v", late)
	}
}
