package event

import "time"

// A Timer calls one function, each time that it is set. It must not be copied after Init.
type Timer struct {
	queue *Queue
	fire  func()
	place int // in the heap, counted from 1; 0 when not pending
}

// Init binds the timer to a queue and a function. It comes before any Set.
func (t *Timer) Init(q *Queue, fire func()) { t.queue, t.fire = q, fire }

// Set makes the timer fire at the given time, in place of any earlier setting.
// A time in the past means now.
func (t *Timer) Set(at time.Duration) {
	q := t.queue
	q.sets++
	e := entry{max(at, q.now), q.sets, t}
	switch {
	case t.place != 0:
		q.move(t.place-1, e)
	case q.vacant:
		q.vacant = false
		q.move(0, e)
	default:
		q.heap = append(q.heap, e)
		q.move(len(q.heap)-1, e)
	}
}

// After sets the timer to fire d from now.
func (t *Timer) After(d time.Duration) { t.Set(t.queue.now + d) }

// Stop cancels the timer if it is pending.
func (t *Timer) Stop() {
	if t.place != 0 {
		t.queue.remove(t.place - 1)
		t.place = 0
	}
}

// Pending reports whether the timer is set and has not yet fired.
func (t *Timer) Pending() bool { return t.place != 0 }

// When returns the time for which the timer is set, if it is pending.
func (t *Timer) When() (time.Duration, bool) {
	if t.place == 0 {
		return 0, false
	}
	return t.queue.heap[t.place-1].at, true
}
