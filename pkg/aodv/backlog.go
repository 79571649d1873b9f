package aodv

import "slices"

// A backlog holds the searches for unknown destinations that wait for the rate limit, as they do
// when a program scans the mesh. They leave part of the limit to the routes that are in use.
// The newest goes first, so that the scan's leftovers keep nobody waiting once it is over.
type backlog struct {
	searches []*search // the oldest first
	timer    timer
}

// mustWait reports whether a search may not send its request yet, and arranges for it to go on.
func (n *Node) mustWait(s *search) bool {
	switch {
	case (!s.firstContact || len(n.backlog.searches) == 0) && n.requestLimit.allow(n.now):
		return false
	case s.firstContact:
		n.backlog.searches = append(n.backlog.searches, s)
		n.timers.set(&s.timer, s.deadline)
		n.timers.setBy(&n.backlog.timer, n.requestLimit.opensWithReserve())
	default:
		n.timers.set(&s.timer, n.requestLimit.opens())
	}
	return true
}

func (n *Node) serveBacklog() {
	b := &n.backlog
	for len(b.searches) > 0 {
		if at := n.requestLimit.opensWithReserve(); n.now < at || !n.requestLimit.allow(n.now) {
			n.timers.set(&b.timer, at)
			return
		}
		s := b.searches[len(b.searches)-1]
		b.remove(s)
		n.request(s)
	}
}

func (b *backlog) remove(s *search) {
	if i := slices.Index(b.searches, s); i >= 0 {
		b.searches = slices.Delete(b.searches, i, i+1)
	}
}

// roomToHold reports whether one more packet can wait. The oldest search of the backlog gives way to it.
func (n *Node) roomToHold(s *search) bool {
	if s != nil && len(s.held) >= n.cfg.heldPerDestination() {
		return false
	}
	if waiting := n.backlog.searches; n.held >= n.cfg.MaxHeld && len(waiting) > 0 && waiting[0] != s {
		n.abandon(waiting[0], Overflow)
	}
	return n.held < n.cfg.MaxHeld
}
