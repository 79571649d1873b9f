package soak

import (
	"encoding/binary"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"mcrd/test/testenv"
)

const (
	echoPort     = 7
	echoInterval = 100 * time.Millisecond
	// A pair has recovered only if it still works this long after its first answer. Held packets
	// leave in a burst, so a count of answers would say nothing about the route.
	confirmation = 300 * time.Millisecond
)

// An echo is one of these bytes, and the time at which the request was sent.
const (
	request byte = iota
	answer
)

// traffic sends UDP echoes for the flows, and for the pairs that are awaited.
type traffic struct {
	mesh    *mesh
	epoch   time.Time
	sockets map[*node]*net.UDPConn

	mu             sync.Mutex
	flows          []pair
	since          time.Duration          // when the wait began; earlier requests prove nothing
	awaited        map[pair]time.Duration // when each was first answered, or 0
	recovered      map[pair]time.Duration
	sent, answered int
	longestStall   time.Duration
}

func startTraffic(t *testing.T, m *mesh) *traffic {
	tr := &traffic{mesh: m, epoch: time.Now(), sockets: map[*node]*net.UDPConn{}}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	for _, n := range m.nodes {
		n.NS.Do(func() {
			conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(n.Addr(), echoPort)))
			testenv.Must(t, err)
			t.Cleanup(func() { testenv.Must(t, conn.Close()) })
			tr.sockets[n] = conn
			running.Go(func() { tr.receive(n, conn) })
		})
	}
	running.Go(func() {
		for t.Context().Err() == nil {
			due := tr.now() + echoInterval
			time.Sleep(echoInterval)
			tr.send(tr.now() - due)
		}
	})
	return tr
}

func (tr *traffic) now() time.Duration { return time.Since(tr.epoch) }

func (tr *traffic) setFlows(flows []pair) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.flows = slices.Clone(flows)
}

// send sends a request for each pair. How late it was woken tells a starved machine from a slow mesh.
func (tr *traffic) send(late time.Duration) {
	tr.mu.Lock()
	pairs := slices.DeleteFunc(slices.Collect(maps.Keys(tr.awaited)), func(p pair) bool { return slices.Contains(tr.flows, p) })
	pairs = append(pairs, tr.flows...)
	tr.sent += len(pairs)
	tr.longestStall = max(tr.longestStall, late)
	tr.mu.Unlock()

	for _, p := range pairs {
		echo := binary.BigEndian.AppendUint64([]byte{request}, uint64(tr.now()))
		// A packet that the kernel refuses counts as lost.
		_, _ = tr.sockets[p.from].WriteToUDPAddrPort(echo, netip.AddrPortFrom(p.to.Addr(), echoPort))
	}
}

// receive serves a node's socket until that is closed.
func (tr *traffic) receive(n *node, conn *net.UDPConn) {
	echo := make([]byte, 9)
	for {
		_, sender, err := conn.ReadFromUDPAddrPort(echo)
		switch {
		case err != nil:
			return
		case echo[0] == request:
			echo[0] = answer
			_, _ = conn.WriteToUDPAddrPort(echo, sender) // It counts as lost, too.
		default:
			tr.note(pair{n, tr.mesh.byAddr[sender.Addr()]}, time.Duration(binary.BigEndian.Uint64(echo[1:])))
		}
	}
}

func (tr *traffic) note(p pair, sent time.Duration) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.answered++
	switch first, ok := tr.awaited[p]; {
	case !ok || sent < tr.since:
	case first == 0 || sent > first+3*confirmation: // an answer that nothing followed was no recovery
		tr.awaited[p] = tr.now()
	case sent > first+confirmation:
		tr.recovered[p] = first - tr.since
		delete(tr.awaited, p)
	}
}

// await returns how long each pair took to exchange packets, and leaves out those that did not within the limit.
func (tr *traffic) await(pairs []pair, limit time.Duration) map[pair]time.Duration {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.since, tr.awaited, tr.recovered = tr.now(), map[pair]time.Duration{}, map[pair]time.Duration{}
	for _, p := range pairs {
		tr.awaited[p] = 0
	}
	for len(tr.awaited) > 0 && tr.now() < tr.since+limit {
		tr.mu.Unlock()
		time.Sleep(echoInterval / 2)
		tr.mu.Lock()
	}
	tr.awaited = nil
	return tr.recovered
}

func (tr *traffic) String() string {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	return fmt.Sprintf("%d echoes sent, connected or not, and %d answered; the machine kept the sender waiting for at most %v",
		tr.sent, tr.answered, tr.longestStall.Round(time.Millisecond))
}
