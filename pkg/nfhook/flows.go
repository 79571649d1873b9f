package nfhook

import (
	"fmt"
	"net/netip"
	"os"
	"time"

	"github.com/google/nftables"
)

const (
	// FlowLifetime is how long a flow is remembered after its last packet.
	FlowLifetime = 2 * time.Second
	// MaxFlows is how many flows of each IP version are remembered.
	// Packets of further flows pass unrecorded.
	MaxFlows = 4096
)

// A Flow is one direction of the unicast traffic between two addresses.
type Flow struct {
	Source, Destination netip.Addr
	// Age is the time since its last packet, to within a tick of the kernel's clock.
	Age time.Duration
}

// Flows lists, in no order, the flows that were sent, forwarded or received on a mesh
// interface within FlowLifetime. Datagrams to or from AODV's port and neighbour discovery do not count.
func (h *Hook) Flows() ([]Flow, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, os.ErrClosed
	}
	if err := h.check(); err != nil {
		return nil, err
	}
	flows, err := h.readFlows()
	if err == nil {
		return flows, nil
	}
	if err := h.rebuild(); err != nil {
		return nil, err
	}
	return h.readFlows()
}

func (h *Hook) readFlows() (flows []Flow, err error) {
	err = h.use(func(c *nftables.Conn) error {
		for _, f := range h.rules.families {
			elements, err := c.GetSetElements(f.flows)
			if err != nil {
				return fmt.Errorf("read nftables set %s: %w", f.flows.Name, err)
			}
			for _, e := range elements {
				src, _ := netip.AddrFromSlice(e.Key[:len(e.Key)/2])
				dst, _ := netip.AddrFromSlice(e.Key[len(e.Key)/2:])
				// Each packet winds the element's timer back up to the full lifetime.
				flows = append(flows, Flow{src, dst, max(0, FlowLifetime-e.Expires)})
			}
		}
		return nil
	})
	return flows, err
}
