package nfhook

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"sync/atomic"

	nfqueue "github.com/florianl/go-nfqueue/v2"
	"github.com/mdlayher/netlink"
)

const (
	// Past either limit the kernel lets packets through unmarked.
	queueLength = 1024
	queueBuffer = 2 << 20
)

// A marker reads the queue and hands every packet back, some of them marked.
type marker struct {
	queue *nfqueue.Nfqueue
	stop  context.CancelFunc
	// rates has the interfaces whose rate is above 0. It is copied on write, so that
	// packets never wait for a change of the ruleset.
	rates                    atomic.Pointer[map[int]float64]
	queued, marked, failures atomic.Uint64
}

func openMarker() (*marker, error) {
	// Without the GSO flag the kernel segments an aggregate and completes its checksums before
	// queueing. So the rate applies to packets as they go on the air, and each is valid.
	queue, err := nfqueue.Open(&nfqueue.Config{
		NfQueue:      uint16(markQueue),
		MaxQueueLen:  queueLength,
		MaxPacketLen: math.MaxUint16,
		Copymode:     nfqueue.NfQnlCopyPacket,
		Flags:        nfqueue.NfQaCfgFlagFailOpen,
	})
	if err != nil {
		return nil, fmt.Errorf("open nfqueue: %w", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	m := &marker{queue: queue, stop: stop}
	m.rates.Store(&map[int]float64{})
	onError := func(error) int {
		if ctx.Err() != nil {
			return 1
		}
		m.failures.Add(1)
		return 0
	}
	err = errors.Join(queue.SetOption(netlink.NoENOBUFS, true), queue.Con.SetReadBuffer(queueBuffer))
	if err == nil {
		err = queue.RegisterWithErrorFunc(ctx, m.handle, onError)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("bind nfqueue %d: %w", markQueue, err), m.close())
	}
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

func (m *marker) handle(a nfqueue.Attribute) int {
	if a.PacketID == nil {
		return 0
	}
	m.queued.Add(1)
	var changes []nfqueue.VerdictOption
	if m.picks(a) && markCE(*a.Payload) {
		m.marked.Add(1)
		changes = append(changes, nfqueue.WithAlteredPacket(*a.Payload))
	}
	if m.queue.SetVerdictWithOption(*a.PacketID, nfqueue.NfAccept, changes...) != nil {
		m.failures.Add(1)
	}
	return 0
}

// picks draws at random, because every nth packet could fall on the same flow each time.
// CapLen is set when the copy is cut short, and handing that back would cut the packet.
func (m *marker) picks(a nfqueue.Attribute) bool {
	return a.Payload != nil && a.OutDev != nil && a.CapLen == nil &&
		rand.Float64() < (*m.rates.Load())[int(*a.OutDev)]
}

func (m *marker) close() error {
	m.stop()
	return m.queue.Close()
}
