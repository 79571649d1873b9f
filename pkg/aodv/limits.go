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
