package aodv

import "container/heap"

// A timer calls fire when its time comes. It lives inside the entry that it serves.
type timer struct {
	fire  func()
	at    Time
	order uint64 // timers due together fire in the order in which they were set
	slot  int    // position in the heap plus one; 0 when not set
}

func (t *timer) pending() bool { return t.slot != 0 }

// timers is a heap of the pending timers, the earliest first.
type timers struct {
	heap []*timer
	sets uint64
}

func (q *timers) set(t *timer, at Time) {
	q.sets++
	t.at, t.order = at, q.sets
	if t.pending() {
		heap.Fix(q, t.slot-1)
	} else {
		heap.Push(q, t)
	}
}

// setBy makes sure that t fires no later than at.
func (q *timers) setBy(t *timer, at Time) {
	if !t.pending() || at < t.at {
		q.set(t, at)
	}
}

func (q *timers) stop(t *timer) {
	if t.pending() {
		heap.Remove(q, t.slot-1)
	}
}

func (q *timers) run(now Time) {
	for len(q.heap) > 0 && q.heap[0].at <= now {
		t := q.heap[0]
		q.stop(t)
		t.fire()
	}
}

func (q *timers) Len() int { return len(q.heap) }

func (q *timers) Less(i, j int) bool {
	a, b := q.heap[i], q.heap[j]
	return a.at < b.at || a.at == b.at && a.order < b.order
}

func (q *timers) Swap(i, j int) {
	q.heap[i], q.heap[j] = q.heap[j], q.heap[i]
	q.heap[i].slot, q.heap[j].slot = i+1, j+1
}

func (q *timers) Push(x any) {
	t, _ := x.(*timer)
	q.heap = append(q.heap, t)
	t.slot = len(q.heap)
}

func (q *timers) Pop() any {
	last := len(q.heap) - 1
	t := q.heap[last]
	q.heap[last], q.heap, t.slot = nil, q.heap[:last], 0
	return t
}
