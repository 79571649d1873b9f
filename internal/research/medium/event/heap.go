package event

// A heap is a binary heap of timers, the earliest first. container/heap would call through
// an interface at every step.
type heap []*Timer

func (h *heap) add(t *Timer) {
	*h = append(*h, t)
	h.sift(len(*h)-1, t)
}

func (h *heap) remove(t *Timer) {
	i, n := t.place-1, len(*h)-1
	last := (*h)[n]
	(*h)[n], t.place = nil, 0
	*h = (*h)[:n]
	if i < n {
		h.sift(i, last)
	}
}

// sift puts t where it belongs, starting from the free slot i.
func (h *heap) sift(i int, t *Timer) {
	timers := *h
	for i > 0 && t.before(timers[(i-1)/2]) {
		parent := (i - 1) / 2
		timers[i] = timers[parent]
		timers[i].place = i + 1
		i = parent
	}
	for child := 2*i + 1; child < len(timers); child = 2*i + 1 {
		if child+1 < len(timers) && timers[child+1].before(timers[child]) {
			child++
		}
		if !timers[child].before(t) {
			break
		}
		timers[i] = timers[child]
		timers[i].place = i + 1
		i = child
	}
	timers[i], t.place = t, i+1
}
