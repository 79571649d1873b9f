package wifi

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"mcrd/internal/phy"
	"mcrd/internal/research/lab"
	"mcrd/internal/research/lab/hwsim"
	"mcrd/internal/research/medium/airframe"
	"mcrd/internal/research/medium/dcf"
	"mcrd/pkg/nav"
)

// beaconSpread is the longest wait of a beacon. All hwsim radios share one clock, so without a wait
// the beacons of hidden nodes would collide every time, and a mesh would never find its peers.
const beaconSpread = 200 * time.Millisecond

// A radio joins a hwsim device to the medium. Errors in writing to the device are ignored, since
// one that the user has removed is merely deaf.
type radio struct {
	device    *hwsim.Radio
	modes     []phy.Mode // those of 802.11n or ac, or nil
	workers   sync.WaitGroup
	beaconing atomic.Bool // a beacon is waiting or on the air
	ackDBm    int
	buffer    []byte

	mu     sync.Mutex
	chains map[uint64]hwsim.Chain // of the frames that are under way, by their cookies
}

// read sends what the node transmits, until the device is closed.
func (r *radio) read(mesh bool, send func(*lab.Packet)) {
	for {
		f, err := r.device.Next()
		if err != nil {
			return
		}
		p := &lab.Packet{To: lab.NodeOf(f.Receiver()), Frame: f.Data, Cookie: f.Cookie}
		p.EtherType, p.Payload = unwrap(f.Data, mesh)
		if f.Chain != nil {
			r.mu.Lock()
			r.chains[f.Cookie] = f.Chain
			r.mu.Unlock()
		}
		switch {
		case !f.Beacon():
			send(p)
		case r.beaconing.Swap(true): // hardware holds one beacon, so they never pile up
			_ = r.device.Report(f.Cookie, hwsim.Status{})
		default:
			r.workers.Go(func() {
				time.Sleep(rand.N(beaconSpread))
				send(p)
			})
		}
	}
}

// Interfaces does without a monitor under 802.11n and ac. The driver would show it every frame as one
// of 6 Mb/s, since it can receive at no HT rate.
func (r *radio) Interfaces() (data, monitor string) {
	if r.modes != nil {
		return dataInterface, "none"
	}
	return dataInterface, "auto"
}

// Receive has nothing to do: mac80211 picks the node's packets from what it hears.
func (r *radio) Receive(int, *lab.Packet) {}

// Hear passes on the frames of others. The driver has no way to flag one as damaged.
func (r *radio) Hear(c *dcf.Capture, p *lab.Packet) {
	switch {
	case c.Sent || c.Damaged:
		return
	case c.Kind != nav.Data:
		r.buffer = airframe.AppendHeader(r.buffer[:0], &c.Frame)
	case p != nil:
		r.buffer = appendAttempt(r.buffer[:0], p.Frame, &c.Frame)
	default: // its sender was switched off
		return
	}
	if c.Kind == nav.ACK {
		r.ackDBm = c.Signal
	}
	_ = r.device.Hear(r.buffer, int(c.Rate), c.Signal)
}

// Done reports a discarded packet as acknowledged. The driver knows only success and failure, a
// failure would make a full queue look like a broken link, and a frame with no report would hold
// its socket's buffer for ever.
func (r *radio) Done(p *lab.Packet, result dcf.Result) {
	if (hwsim.Frame{Data: p.Frame}).Beacon() {
		r.beaconing.Store(false)
	}
	status := hwsim.Status{
		Acked: p.To != dcf.Broadcast && (!result.Failed || result.Attempts == 0), AckDBm: r.ackDBm,
		Attempts: result.Attempts, Rate: int(result.Rate),
	}
	// The kernel's rate control and the medium's each find the link's rate, so the kernel is told of its own choices.
	if status.Chain = r.takeChain(p.Cookie); status.Chain != nil && r.modes != nil {
		status.Rate = int(phy.Fastest(r.modes, r.ackDBm).Rate * 1000)
	}
	_ = r.device.Report(p.Cookie, status)
}

func (r *radio) takeChain(cookie uint64) hwsim.Chain {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer delete(r.chains, cookie)
	return r.chains[cookie]
}

func (r *radio) Close() error {
	defer r.workers.Wait()
	return r.device.Close()
}
