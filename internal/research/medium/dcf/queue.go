package dcf

type packet[P any] struct {
	to, size int
	payload  P
}

// A queue is a ring of packets in which the priority ones come first, each kind in order
// of arrival. It grows as needed, so a station that never waits has none.
type queue[P any] struct {
	ring            []packet[P] // its length is a power of two
	head, n, urgent int
}

func (q *queue[P]) len() int { return q.n }

func (q *queue[P]) at(i int) *packet[P] { return &q.ring[(q.head+i)&(len(q.ring)-1)] }

func (q *queue[P]) push(p packet[P], priority bool) {
	if q.n == len(q.ring) {
		ring := make([]packet[P], max(2*q.n, 4))
		for i := range q.n {
			ring[i] = *q.at(i)
		}
		q.ring, q.head = ring, 0
	}
	place := q.n
	if priority {
		q.head = (q.head - 1) & (len(q.ring) - 1)
		for i := range q.urgent {
			*q.at(i) = *q.at(i + 1)
		}
		place = q.urgent
		q.urgent++
	}
	*q.at(place) = p
	q.n++
}

func (q *queue[P]) pop() packet[P] {
	p := q.vacate(0)
	q.head = (q.head + 1) & (len(q.ring) - 1)
	q.n, q.urgent = q.n-1, max(q.urgent-1, 0)
	return p
}

func (q *queue[P]) popLast() packet[P] {
	q.n--
	q.urgent = min(q.urgent, q.n)
	return q.vacate(q.n)
}

// vacate empties a slot, so that the ring keeps no payload alive.
func (q *queue[P]) vacate(i int) (p packet[P]) {
	slot := q.at(i)
	p, *slot = *slot, p
	return p
}

func (q *queue[P]) take(to int, buf []P) []P {
	kept, urgent := 0, 0
	for i := range q.n {
		p := q.vacate(i)
		if p.to == to {
			buf = append(buf, p.payload)
			continue
		}
		*q.at(kept) = p
		if kept++; i < q.urgent {
			urgent++
		}
	}
	q.n, q.urgent = kept, urgent
	return buf
}
