package aodv

import (
	"maps"
	"time"
)

// A table is a map with a bound. Entries that are no longer needed stay until their room is.
type table[K comparable, V any] struct {
	entries   map[K]*V
	limit     int
	spent     func(*V) bool
	nextSweep Time
}

func newTable[K comparable, V any](limit int, spent func(*V) bool) table[K, V] {
	return table[K, V]{entries: map[K]*V{}, limit: limit, spent: spent}
}

// add makes an empty entry, or returns nil if there is no room.
func (t *table[K, V]) add(now Time, key K) *V {
	// A sweep reads the whole table, so a full one must not cause one for each message.
	if len(t.entries) >= t.limit && now >= t.nextSweep {
		t.nextSweep = now + time.Second
		maps.DeleteFunc(t.entries, func(_ K, v *V) bool { return t.spent(v) })
	}
	if len(t.entries) >= t.limit {
		return nil
	}
	v := new(V)
	t.entries[key] = v
	return v
}

// A limiter allows a number of events in any one second.
type limiter struct {
	free   []Time // when each of the places can be used again, as a ring
	oldest int
}

func newLimiter(perSecond int) limiter { return limiter{free: make([]Time, perSecond)} }

// opens returns the earliest time of the next event.
func (l *limiter) opens() Time { return l.free[l.oldest] }

func (l *limiter) allow(now Time) bool {
	if now < l.opens() {
		return false
	}
	l.free[l.oldest] = now + time.Second
	l.oldest = (l.oldest + 1) % len(l.free)
	return true
}
