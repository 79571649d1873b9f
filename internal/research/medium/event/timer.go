package event

import "time"

// A Timer calls one function, each time that it is set. It must not be copied after Init.
type Timer struct {
	at    time.Duration
	order uint64
	queue *Queue
	fire  func()

	// A pending timer has either neighbours on the wheel, or a place in the heap counted from 1.
	next, prev *Timer
	place      int
}

func (t *Timer) before(u *Timer) bool {
	return t.at < u.at || t.at == u.at && t.order < u.order
}

// Init binds the timer to a queue and a function. It comes before any Set.
func (t *Timer) Init(q *Queue, fire func()) { t.queue, t.fire = q, fire }

// Set makes the timer fire at the given time, in place of any earlier setting.
// A time in the past means now.
func (t *Timer) Set(at time.Duration) {
	if t.Pending() {
		t.Stop()
	}
	q := t.queue
	q.sets++
	t.at, t.order = max(at, q.now), q.sets
	if t.at-q.now < wheelSpan {
		q.soon.add(t)
	} else {
		q.later.add(t)
	}
}

// After sets the timer to fire d from now.
func (t *Timer) After(d time.Duration) { t.Set(t.queue.now + d) }

// Stop cancels the timer if it is pending.
func (t *Timer) Stop() {
	if t.next != nil {
		t.queue.soon.remove(t)
	} else if t.place != 0 {
		t.queue.later.remove(t)
	}
}

// Pending reports whether the timer is set and has not yet fired.
func (t *Timer) Pending() bool { return t.next != nil || t.place != 0 }

// When returns the time for which the timer is set, if it is pending.
func (t *Timer) When() (time.Duration, bool) {
	if !t.Pending() {
		return 0, false
	}
	return t.at, true
}
