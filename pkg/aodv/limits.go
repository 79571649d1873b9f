package aodv

import "time"

// A limiter allows a number of events in any one second.
type limiter struct {
	free   []Time // when each of the places can be used again, as a ring
	oldest int
}

func newLimiter(perSecond int) limiter { return limiter{free: make([]Time, perSecond)} }

// opens returns the earliest time of the next event.
func (l *limiter) opens() Time { return l.free[l.oldest] }

// opensWithReserve returns the earliest time of an event that leaves a third of the places free.
func (l *limiter) opensWithReserve() Time { return l.free[(l.oldest+len(l.free)/3)%len(l.free)] }

func (l *limiter) allow(now Time) bool {
	if now < l.opens() {
		return false
	}
	l.free[l.oldest] = now + time.Second
	l.oldest = (l.oldest + 1) % len(l.free)
	return true
}

// A bucket allows a rate on average, and a second's worth at once. Unlike a limiter it is small
// enough for each neighbour to have one. Its value is the time at which it will be full again.
type bucket Time

func (b *bucket) allow(now Time, perSecond int) bool {
	full := max(Time(*b), now) + time.Second/Time(perSecond)
	if full > now+time.Second {
		return false
	}
	*b = bucket(full)
	return true
}

// withinShare reports whether a request from a neighbour is to be looked at. One that is refused
// still costs a tenth, so a neighbour at ten times its share is shut out until it slows down, and
// the mesh is spared its floods altogether.
func (n *Node) withinShare(from *neighbour) bool {
	share := 2 * n.cfg.RelayRateLimit
	if from.requests.allow(n.now, share) {
		return true
	}
	from.requests = min(from.requests+bucket(time.Second/Time(10*share)), bucket(n.now+2*time.Second))
	return false
}

// floodBudget is the bucket for the floods that a neighbour brings. Senders' addresses can be made up,
// so strangers cannot use up the room of the neighbours that have answered this node.
func (n *Node) floodBudget(from *neighbour) *bucket {
	if from.confirmed > 0 {
		return &n.floodsOfPeers
	}
	return &n.floodsOfStrangers
}

// mayRepeat charges a repeat double, and only while the bucket is over half full, so that new floods come first.
func (n *Node) mayRepeat(budget *bucket) bool {
	return Time(*budget) < n.now+time.Second/2 && budget.allow(n.now, (n.cfg.RelayRateLimit+1)/2)
}
