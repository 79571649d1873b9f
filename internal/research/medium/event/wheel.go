package event

import (
	"math/bits"
	"time"
)

const (
	tick   = 1 << 12 // nanoseconds, less than any radio's slot
	spokes = 64 * 64
	// wheelSpan, about 17 ms, is a tick short of a turn, so that no spoke serves two turns.
	wheelSpan = (spokes - 1) * tick * time.Nanosecond
)

// A wheel has a spoke for each tick of the near future, which holds a sorted ring of timers.
type wheel struct {
	// A bit of used marks a spoke that has timers, and a bit of groups a word of used that does.
	groups uint64
	used   [spokes / 64]uint64
	heads  [spokes]*Timer
}

func spoke(at time.Duration) uint { return uint(uint64(at) / tick % spokes) }

func (w *wheel) add(t *Timer) {
	i := spoke(t.at)
	head := w.heads[i]
	if head == nil {
		w.heads[i], t.next, t.prev = t, t, t
		w.used[i/64] |= 1 << (i % 64)
		w.groups |= 1 << (i / 64)
		return
	}
	after := head.prev
	if t.at < head.at {
		w.heads[i] = t
	} else {
		for t.at < after.at {
			after = after.prev
		}
	}
	t.prev, t.next = after, after.next
	t.next.prev, after.next = t, t
}

func (w *wheel) remove(t *Timer) {
	i := spoke(t.at)
	if t.next == t {
		w.heads[i] = nil
		w.used[i/64] &^= 1 << (i % 64)
		if w.used[i/64] == 0 {
			w.groups &^= 1 << (i / 64)
		}
	} else {
		t.prev.next, t.next.prev = t.next, t.prev
		if w.heads[i] == t {
			w.heads[i] = t.next
		}
	}
	t.next = nil
}

// first returns the earliest timer, given that none is earlier than now.
func (w *wheel) first(now time.Duration) *Timer {
	i := spoke(now)
	if ahead := w.used[i/64] >> (i % 64); ahead != 0 {
		return w.heads[(i+uint(bits.TrailingZeros64(ahead)))%spokes]
	}
	if w.groups == 0 {
		return nil
	}
	group := i/64 + 1
	group = (group + uint(bits.TrailingZeros64(bits.RotateLeft64(w.groups, -int(group))))) % 64
	return w.heads[(64*group+uint(bits.TrailingZeros64(w.used[group])))%spokes]
}
