package aodv

// The ramp's ends, in packets queued. A few hops carry only a packet or two at a time, so TCP
// loses little by a short queue. They were tuned with Linux's cubic; see docs/measurements.md.
const rampStart, rampFull = 1, 30

// MarkRate returns the share, from 0 to 1, of the ECN-capable packets relayed through
// an interface that should now be marked Congestion Experienced. Under [Config.ECNRamp]
// it holds for the node's own packets too, since a flow's longest queue is often at its source.
func (n *Node) MarkRate(iface int) float64 { return n.marker.rate(iface) }

// A marker decides what share of an interface's packets are marked.
type marker interface{ rate(iface int) float64 }

func newMarker(e *env) marker {
	switch {
	case !e.cfg.ECN:
		return noMarker{}
	case e.cfg.ECNRamp:
		return rampMarker{e}
	}
	return thresholdMarker{e}
}

type noMarker struct{}

func (noMarker) rate(int) float64 { return 0 }

// A thresholdMarker marks every packet while the load is high, as MCR does, or the queue long (Hu and Johnson §4.3).
type thresholdMarker struct{ *env }

func (m thresholdMarker) rate(iface int) float64 {
	if radio := m.host.Radio(iface); radio.Busy > m.cfg.ECNThreshold || m.cfg.ECNQueue > 0 && radio.Queue > m.cfg.ECNQueue {
		return 1
	}
	return 0
}

// A rampMarker marks a share that grows with the queue.
type rampMarker struct{ *env }

func (m rampMarker) rate(iface int) float64 {
	return fraction(float64(m.host.Radio(iface).Queue-rampStart) / (rampFull - rampStart))
}
