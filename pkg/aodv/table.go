package aodv

import (
	"maps"
	"time"
)

// mostNeighbours is as many as Linux's own neighbour table holds by default.
const mostNeighbours = 1024

// mostFloods has room for all that the rate limits let in while a record lasts.
func (c *Config) mostFloods() int {
	return 2 * c.RelayRateLimit * (int(c.pathDiscoveryTime()/time.Second) + 3)
}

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
	if len(t.entries) >= t.limit {
		t.sweep(now)
	}
	if len(t.entries) >= t.limit {
		return nil
	}
	v := new(V)
	t.entries[key] = v
	return v
}

// sweep removes the spent entries. It reads the whole table, so it does that at most once a second.
func (t *table[K, V]) sweep(now Time) {
	if now >= t.nextSweep {
		t.nextSweep = now + time.Second
		maps.DeleteFunc(t.entries, func(_ K, v *V) bool { return t.spent(v) })
	}
}
