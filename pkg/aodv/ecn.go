package aodv

// MarkRate returns the share, from 0 to 1, of the ECN-capable packets relayed through
// an interface that should now be marked Congestion Experienced.
func (n *Node) MarkRate(iface int) float64 {
	if n.cfg.ECN && n.host.Radio(iface).Busy > n.cfg.ECNThreshold {
		return 1
	}
	return 0
}
