package aodv

// A timer calls fire when its time comes. It lives inside the entry that it serves.
type timer struct {
	fire  func()
	at    Time
	order uint64 // timers due together fire in the order in which they were set
	slot  int    // position in the heap plus one; 0 when not set
}

func (t *timer) pending() bool { return t.slot != 0 }

func (t *timer) before(u *timer) bool { return t.at < u.at || t.at == u.at && t.order < u.order }

// timers is a binary heap of the pending timers, the earliest first. The indirect calls of
// container/heap would cost a simulation several percent of its time.
type timers struct {
	heap []*timer
	sets uint64
}

func (q *timers) set(t *timer, at Time) {
	q.sets++
	t.at, t.order = at, q.sets
	if !t.pending() {
		q.heap = append(q.heap, t)
		t.slot = len(q.heap)
	}
	q.sift(t, t.slot-1)
}

// setBy makes sure that t fires no later than at.
func (q *timers) setBy(t *timer, at Time) {
	if !t.pending() || at < t.at {
		q.set(t, at)
	}
}

func (q *timers) stop(t *timer) {
	if !t.pending() {
		return
	}
	end := len(q.heap) - 1
	last, hole := q.heap[end], t.slot-1
	q.heap[end], q.heap, t.slot = nil, q.heap[:end], 0
	if last != t {
		q.sift(last, hole)
	}
}

func (q *timers) run(now Time) {
	for len(q.heap) > 0 && q.heap[0].at <= now {
		t := q.heap[0]
		q.stop(t)
		t.fire()
	}
}

// sift moves the hole at position i up or down to where t belongs, and puts t there.
func (q *timers) sift(t *timer, i int) {
	for parent := (i - 1) / 2; i > 0 && t.before(q.heap[parent]); parent = (i - 1) / 2 {
		q.put(q.heap[parent], i)
		i = parent
	}
	for child := 2*i + 1; child < len(q.heap); child = 2*i + 1 {
		if child+1 < len(q.heap) && q.heap[child+1].before(q.heap[child]) {
			child++
		}
		if !q.heap[child].before(t) {
			break
		}
		q.put(q.heap[child], i)
		i = child
	}
	q.put(t, i)
}

func (q *timers) put(t *timer, i int) { q.heap[i], t.slot = t, i+1 }
