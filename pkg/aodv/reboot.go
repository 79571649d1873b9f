package aodv

import "slices"

// afterReboot reports whether a neighbour may still route through this node on the
// strength of a table that it has lost. Taking a route from that neighbour would close a
// loop. RFC 3561 §6.13 has the node keep silent meanwhile; here it serves at once, and
// takes only numbers that a destination has just issued, which no old route can match.
func (e *env) afterReboot() bool { return e.now < e.rebootWaitEnds }

// mayBeEcho reports whether a message may have passed through this node before it restarted.
// Its number is then fresh, and yet its sender routes through this node.
func (e *env) mayBeEcho(m *message) bool {
	if !e.afterReboot() || m.hops < 2 || e.owns(m.orig) {
		return false
	}
	return slices.Contains(m.path, e.self()) ||
		m.metric == 0 && e.now < e.started+e.cfg.ringTraversalTime(2) ||
		m.stamp.repeated && e.now < e.started+e.cfg.longestRetransmission()
}
