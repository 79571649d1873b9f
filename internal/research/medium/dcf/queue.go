package dcf

// A lane is the packets that one A-MPDU may join: those of one category for one receiver.
type lane struct {
	to       int
	category Category
}

type packet[P any] struct {
	lane
	size    int
	payload P
}

// A queue holds a station's packets under one [Discipline]. It may discard any at a push or a pop.
type queue[P any] interface {
	push(packet[P])
	// peek returns the lane whose turn it is, and served passes the turn on.
	peek() (l lane, ok bool)
	served(lane)
	pop(lane) (p packet[P], ok bool)
	holds(lane) bool
	len() int
	backlog(to int) int
	// take removes the packets of some lanes, and appends them to buf.
	take(which func(lane) bool, buf []P) []P
}

func (s *Station[P]) newQueue() queue[P] {
	if s.medium.cfg.Discipline == FQCoDel {
		return newFQCoDel(s)
	}
	return &fifo[P]{limit: s.medium.cfg.Queue, discard: s.discard}
}

// A ring is a double-ended queue. It grows as needed, and keeps no removed value alive.
type ring[T any] struct {
	slots   []T // its length is a power of two
	head, n int
}

func (r *ring[T]) len() int { return r.n }

func (r *ring[T]) at(i int) *T { return &r.slots[(r.head+i)&(len(r.slots)-1)] }

// insert is quick near the front, and at the very end.
func (r *ring[T]) insert(place int, v T) {
	if r.n == len(r.slots) {
		slots := make([]T, max(2*r.n, 4))
		for i := range r.n {
			slots[i] = *r.at(i)
		}
		r.slots, r.head = slots, 0
	}
	if place < r.n {
		r.head = (r.head - 1) & (len(r.slots) - 1)
		for i := range place {
			*r.at(i) = *r.at(i + 1)
		}
	}
	*r.at(place) = v
	r.n++
}

func (r *ring[T]) append(v T) { r.insert(r.n, v) }

// remove is quick where insert is.
func (r *ring[T]) remove(place int) T {
	var zero T
	v := *r.at(place)
	if r.n--; place == r.n {
		*r.at(place) = zero
		return v
	}
	for i := place; i > 0; i-- {
		*r.at(i) = *r.at(i - 1)
	}
	*r.at(0), r.head = zero, (r.head+1)&(len(r.slots)-1)
	return v
}
