package aodv

// pastLimits is Hu and Johnson's test of congestion: either measure is over its threshold.
func (n *Node) pastLimits(iface int, load float64, queue int) bool {
	radio := n.host.Radio(iface)
	return radio.Busy > load || radio.Queue > queue
}

// shuns reports whether this node is too busy to offer itself as a relay (Hu and Johnson §4.1).
// The paper's flag lets a retry through. Here the first tries are flagged instead, so
// that the requests of nodes which know no flag always pass.
func (n *Node) shuns(m *message, from *neighbour) bool {
	return m.avoidBusy && n.cfg.AvoidBusy && !n.speaksFor(m.dst) &&
		n.pastLimits(from.Interface, n.cfg.RequestLoadLimit, n.cfg.RequestQueueLimit)
}

// tooBusyToRepair leaves a break to the source, whose search may avoid this area (Hu and Johnson §2.2).
func (n *Node) tooBusyToRepair(lost *neighbour) bool {
	return n.cfg.AvoidBusy && n.pastLimits(lost.Interface, n.cfg.RepairLoadLimit, n.cfg.RepairQueueLimit)
}
