package radio

import (
	"context"
	"net/netip"
	"time"

	"mcrd/internal/ipheader"
	"mcrd/pkg/nav"
)

// A frame to a MAC that has no address is reason to read the kernel's table again, sooner for
// a failure. The limits are for traffic that never has one, such as bridged traffic.
const (
	rereadForFailure = 10 * time.Millisecond
	rereadForSuccess = 250 * time.Millisecond
)

// A report is the radio's account of a unicast data frame of its own.
type report struct {
	nav.Frame
	at          time.Duration
	destination netip.Addr // of the packet within, if that can be read
	unasked     bool       // the frame is known not to have asked for its status
	lost        string     // the packet, if the frame failed
}

func newReport(at time.Duration, f *nav.Frame, body []byte) report {
	packet := packetIn(body)
	// The daemon's own messages ask for their status, and are known by their class.
	sent := report{Frame: *f, at: at, unasked: packet != nil && ipheader.TrafficClass(packet) < ipheader.NetworkControl}
	_, sent.destination = ipheader.Addresses(packet)
	if f.Failed {
		sent.lost = wholePacket(packet)
	}
	return sent
}

// transmitted takes the monitor's report on a frame.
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
	if f.Transmitter != table.own || addrs == nil {
		return
	}
	r.mu.Lock()
	news := r.view.Transmitted(sent.at, f, sent.unasked)
	r.mu.Unlock()
	if news {
		r.tell(ctx, addrs, TxStatus{Destination: sent.destination, Acked: !f.Failed, Lost: sent.lost})
	}
}

// tell passes a status on for each address of a neighbour.
func (r *Radio) tell(ctx context.Context, addrs []netip.Addr, status TxStatus) {
	if r.opts.TxStatus == nil {
		return
	}
	for i, addr := range addrs {
		each := status
		if each.Interface, each.Neighbour = r.opts.Interface, addr; i < len(addrs)-1 {
			each.Lost = ""
		}
		select {
		case r.opts.TxStatus <- each:
		case <-ctx.Done():
			return
		}
	}
}

// Requested takes the status that a socket has had of a frame from one station to another. It
// reports whether that is a failure of this interface's, of which no TxStatus will tell.
func (r *Radio) Requested(from, to [6]byte, acked bool) (failed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return from == r.view.Self && r.view.Requested(to, acked)
}
