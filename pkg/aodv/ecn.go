package aodv

// MarkRate returns the share, from 0 to 1, of the ECN-capable packets relayed through
// an interface that should now be marked Congestion Experienced.
func (n *Node) MarkRate(iface int) float64 {
	if !n.cfg.ECN {
		return 0
	}
	if n.cfg.ECNRamp {
		const start, full = 3, 40
		return fraction(float64(n.host.Radio(iface).Queue-start) / (full - start))
	}
	if radio := n.host.Radio(iface); radio.Busy > n.cfg.ECNThreshold || n.cfg.ECNQueue > 0 && radio.Queue > n.cfg.ECNQueue {
		return 1
	}
	return 0
}
