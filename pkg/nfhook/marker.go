package nfhook

import (
	"maps"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/mdlayher/netlink"

	"mcrd/internal/ipheader"
)

// mostMarking is the length of the queue. Past it, or past queueBuffer, the kernel lets packets through unmarked.
const mostMarking = 1024

// A marker reads the queue and hands every packet back, some of them marked.
type marker struct {
	queue  queueConn
	closed atomic.Bool
	reader sync.WaitGroup
	// rates has the interfaces whose rate is above 0. It is copied on write, so that
	// packets never wait for a change of the ruleset.
	rates                    atomic.Pointer[map[int]float64]
	queued, marked, failures atomic.Uint64
}

func openMarker() (*marker, error) {
	// Without the GSO flag the kernel segments an aggregate and completes its checksums before
	// queueing. So the rate applies to packets as they go on the air, and each is valid.
	queue, err := openQueues(binding{markQueue, mostMarking, math.MaxUint16, nfqFailOpen})
	if err != nil {
		return nil, err
	}
	m := &marker{queue: queue}
	m.rates.Store(&map[int]float64{})
	m.reader.Go(func() {
		for !m.closed.Load() {
			if m.handleNext() != nil && !m.closed.Load() {
				m.failures.Add(1)
			}
		}
	})
	return m, nil
}

// setRate returns the rates now in force. Calls must not overlap.
func (m *marker) setRate(ifindex int, rate float64) map[int]float64 {
	rates := maps.Clone(*m.rates.Load())
	if rate > 0 {
		rates[ifindex] = rate
	} else {
		delete(rates, ifindex)
	}
	m.rates.Store(&rates)
	return rates
}

func (m *marker) handleNext() error {
	p, err := m.queue.read()
	if err != nil {
		return err
	}
	m.queued.Add(1)
	change := withMark(p.mark) // which is none
	// It draws at random, because every nth packet could fall on the same flow each time.
	// Handing back a copy that is cut short would cut the packet.
	if !p.cut && rand.Float64() < (*m.rates.Load())[p.out] && ipheader.MarkCE(p.data) {
		m.marked.Add(1)
		change = netlink.Attribute{Type: nfqaPayload, Data: p.data}
	}
	return m.queue.decide(p, nfAccept, change)
}

func (m *marker) close() error {
	m.closed.Store(true)
	defer m.reader.Wait()
	return m.queue.Close()
}
