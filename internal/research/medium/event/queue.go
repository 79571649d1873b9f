package event

import "time"

// A Queue holds the pending timers and the present time. The zero value is ready, at time 0.
//
// Nearly all of a radio's timers are due within milliseconds. Those go on a wheel, where
// they cost the same however many there are, and the rest in a heap.
type Queue struct {
	now   time.Duration
	sets  uint64
	later heap
	soon  wheel
}

// Now is the time since the start.
func (q *Queue) Now() time.Duration { return q.now }

// Next returns the time of the earliest pending timer, if there is one.
func (q *Queue) Next() (time.Duration, bool) {
	if t := q.first(); t != nil {
		return t.at, true
	}
	return 0, false
}

func (q *Queue) first() *Timer {
	t := q.soon.first(q.now)
	if len(q.later) > 0 && (t == nil || q.later[0].before(t)) {
		return q.later[0]
	}
	return t
}

// RunUntil fires every timer that is due up to and including end, and then moves the clock
// there. The clock never goes back.
func (q *Queue) RunUntil(end time.Duration) {
	for t := q.first(); t != nil && t.at <= end; t = q.first() {
		q.now = t.at
		t.Stop()
		t.fire()
	}
	q.now = max(q.now, end)
}

// At calls f once at the given time. It allocates, so what recurs should keep a [Timer].
func (q *Queue) At(at time.Duration, f func()) {
	t := new(Timer)
	t.Init(q, f)
	t.Set(at)
}

// Every calls f at the present time, and then after each interval for as long as the queue runs.
func (q *Queue) Every(interval time.Duration, f func()) {
	t := new(Timer)
	t.Init(q, func() {
		f()
		t.After(interval)
	})
	t.After(0)
}
