package aodv

// The ramp's ends, in packets queued. A few hops carry only a packet or two at a time, so TCP
// loses little by a short queue. They were tuned with Linux's cubic; see docs/measurements.md.
const rampStart, rampFull = 1, 30

// MarkRate returns the share, from 0 to 1, of the ECN-capable packets relayed through
// an interface that should now be marked Congestion Experienced. Under [Config.ECNRamp]
// it holds for the node's own packets too, since a flow's longest queue is often at its source.
func (n *Node) MarkRate(iface int) float64 {
	if !n.cfg.ECN {
		return 0
	}
	radio := n.host.Radio(iface)
	switch {
	case n.cfg.ECNRamp:
		return fraction(float64(radio.Queue-rampStart) / (rampFull - rampStart))
	case radio.Busy > n.cfg.ECNThreshold, n.cfg.ECNQueue > 0 && radio.Queue > n.cfg.ECNQueue:
		return 1
	}
	return 0
}
