package nav

import "time"

// slots is the number of parts in a window. The oldest leaves it gradually, as if
// its busy time were spread evenly, so a sudden change is blurred by under 1% of full load.
const slots = 32

// A window sums busy time over the recent past, by the host's clock.
type window struct {
	width time.Duration // of a slot
	head  int           // the slot that holds now
	into  time.Duration // how far now is into that slot
	now   time.Duration
	// ahead is a reservation that runs on from now. It is counted as it passes.
	ahead time.Duration
	busy  [slots + 1]time.Duration
}

// advanceInSlot is advance for the usual step, which stays in one slot. It reports whether this one does.
func (w *window) advanceInSlot(now time.Duration) bool {
	step := now - w.now
	if step < 0 || step >= w.width-w.into {
		return false
	}
	w.pass(step)
	return true
}

// pass moves the window's end on by a step that goes no further than the end of its slot.
func (w *window) pass(step time.Duration) {
	passed := min(step, w.ahead)
	w.busy[w.head] += passed
	w.ahead -= passed
	w.now += step
	w.into += step
}

// advance moves the window's end to now.
func (w *window) advance(now time.Duration) {
	step, length := now-w.now, w.width*slots
	if step < -max(length, maxStepBack) || step > length+w.width+w.ahead {
		*w = window{width: w.width, now: now} // the clock was set back, or all has passed
		return
	}
	for step > 0 {
		part := min(step, w.width-w.into)
		w.pass(part)
		step -= part
		if w.into == w.width {
			w.head, w.into = (w.head+1)%len(w.busy), 0
			w.busy[w.head] = 0
		}
	}
}

// add counts new busy time from a frame that reserves the channel for some time from now.
func (w *window) add(busy, reserved time.Duration) {
	ahead := min(w.ahead+busy, max(w.ahead, reserved))
	w.busy[w.head] += w.ahead + busy - ahead
	w.ahead = ahead
}

// release ends the reservation, and takes back the time that it turned out not to last.
func (w *window) release(unused time.Duration) {
	w.busy[w.head] += w.ahead - unused
	w.ahead = 0
}

// share is the busy fraction of the window that ends at now. It works on a copy, so
// that asking does not change where a frame that is still on its way will be counted.
func (w *window) share(now time.Duration) float64 {
	c := *w
	c.advance(now)
	var sum time.Duration
	for _, busy := range &c.busy {
		sum += busy
	}
	gone := float64(c.busy[(c.head+1)%len(c.busy)]) * float64(c.into) / float64(c.width)
	// A batch of frames can bring more time than has passed since the window began.
	return min(max((float64(sum)-gone)/float64(c.width*slots), 0), 1)
}
