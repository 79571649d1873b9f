package radio

import (
	"context"
	"time"

	"mcrd/internal/linkstate"
	"mcrd/pkg/nav"
)

const (
	// successSpacing is the least time between reports of success for one neighbour.
	successSpacing = 50 * time.Millisecond
	// A frame to a MAC that has no address is reason to read the kernel's table again, sooner for
	// a failure. The limits are for traffic that never has one, such as bridged traffic.
	rereadForFailure = 10 * time.Millisecond
	rereadForSuccess = 250 * time.Millisecond
)

// A peer is what the monitor has shown of the unicasts to one neighbour.
type peer struct {
	sent       linkstate.TxHistory
	quietUntil time.Duration // successes before then are not reported
}

// transmitted takes the radio's report on a unicast data frame.
func (r *Radio) transmitted(ctx context.Context, sent *report) {
	f := &sent.Frame
	table := r.refreshNeighbours(neighboursStale)
	if f.Transmitter != table.own || table.addrs[f.Receiver] == nil {
		if f.Failed {
			table = r.refreshNeighbours(rereadForFailure)
		} else {
			table = r.refreshNeighbours(rereadForSuccess)
		}
	}
	// A monitor shows the transmissions of every interface on its radio.
	addrs := table.addrs[f.Receiver]
	if f.Transmitter != table.own || addrs == nil || !r.record(f) || r.opts.TxStatus == nil {
		return
	}
	for i, addr := range addrs {
		status := TxStatus{Interface: r.opts.Interface, Neighbour: addr, Destination: sent.destination, Acked: !f.Failed}
		if i == len(addrs)-1 {
			status.Lost = sent.lost
		}
		select {
		case r.opts.TxStatus <- status:
		case <-ctx.Done():
			return
		}
	}
}

// record counts a transmission, and reports whether it is news.
func (r *Radio) record(f *nav.Frame) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	// Where a driver does not learn of acknowledgements, mac80211 marks every frame as failed.
	// So a Wi-Fi driver's failures count only once it has shown that it can tell the two apart.
	r.everAcked = r.everAcked || !f.Failed
	if r.wireless && !r.everAcked {
		return false
	}

	p, now := r.peers[f.Receiver], r.now()
	p.sent.Add(int(f.Retries)+1, float64(f.Rate)/1000)
	news := f.Failed || now >= p.quietUntil
	if f.Failed {
		p.quietUntil = 0
	} else if news {
		p.quietUntil = now + successSpacing
	}
	r.peers[f.Receiver] = p
	return news
}
