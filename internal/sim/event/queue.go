package event

import "time"

// A Queue holds the pending timers and the present time. The zero value is ready, at time 0.
type Queue struct {
	now  time.Duration
	heap []entry
	sets uint64
	// vacant means that the root is the slot of the timer that is firing. Most handlers
	// set a timer for soon after, which can take that slot and hardly move.
	vacant bool
}

type entry struct {
	at    time.Duration
	order uint64
	timer *Timer
}

func (e *entry) before(o *entry) bool {
	return e.at < o.at || e.at == o.at && e.order < o.order
}

// Now is the time since the start.
func (q *Queue) Now() time.Duration { return q.now }

// Next returns the time of the earliest pending timer, if there is one.
func (q *Queue) Next() (time.Duration, bool) {
	q.settle()
	if len(q.heap) == 0 {
		return 0, false
	}
	return q.heap[0].at, true
}

// RunUntil fires every timer that is due up to and including end, and then moves the clock
// there. The clock never goes back. A timer's function must not call RunUntil.
func (q *Queue) RunUntil(end time.Duration) {
	for len(q.heap) > 0 && q.heap[0].at <= end {
		t := q.heap[0].timer
		q.now, t.place, q.vacant = q.heap[0].at, 0, true
		t.fire()
		q.settle()
	}
	q.now = max(q.now, end)
}

// At calls f once at the given time. It allocates, so what recurs should keep a [Timer].
func (q *Queue) At(at time.Duration, f func()) {
	t := new(Timer)
	t.Init(q, f)
	t.Set(at)
}

func (q *Queue) settle() {
	if q.vacant {
		q.vacant = false
		q.remove(0)
	}
}

func (q *Queue) remove(i int) {
	last := len(q.heap) - 1
	e := q.heap[last]
	q.heap[last].timer = nil
	q.heap = q.heap[:last]
	if i < last {
		q.move(i, e)
	}
}

// move puts e where it belongs, starting from the free slot i. A vacant root is never
// displaced, because it is earlier than everything else.
func (q *Queue) move(i int, e entry) {
	h := q.heap
	for i > 0 && e.before(&h[(i-1)/2]) {
		parent := (i - 1) / 2
		h[i] = h[parent]
		h[i].timer.place = i + 1
		i = parent
	}
	for child := 2*i + 1; child < len(h); child = 2*i + 1 {
		if child+1 < len(h) && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&e) {
			break
		}
		h[i] = h[child]
		h[i].timer.place = i + 1
		i = child
	}
	h[i] = e
	e.timer.place = i + 1
}
