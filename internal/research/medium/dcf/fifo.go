package dcf

// A fifo is a queue in order of arrival, but for video and voice, which come first.
// When it is full the last packet goes, so they displace the others.
type fifo[P any] struct {
	ring[packet[P]]
	urgent, limit int
	discard       func(P)
}

func (q *fifo[P]) push(p packet[P]) {
	if p.category > BestEffort {
		q.insert(q.urgent, p)
		q.urgent++
	} else {
		q.append(p)
	}
	if q.n > q.limit {
		q.discard(q.removeAt(q.n - 1).payload)
	}
}

func (q *fifo[P]) removeAt(i int) packet[P] {
	if i < q.urgent {
		q.urgent--
	}
	return q.remove(i)
}

func (q *fifo[P]) peek() (lane, bool) {
	if q.n == 0 {
		return lane{}, false
	}
	return q.at(0).lane, true
}

func (*fifo[P]) served(lane) {}

func (q *fifo[P]) find(l lane) int {
	for i := range q.n {
		if q.at(i).lane == l {
			return i
		}
	}
	return -1
}

func (q *fifo[P]) holds(l lane) bool { return q.find(l) >= 0 }

func (q *fifo[P]) pop(l lane) (packet[P], bool) {
	if i := q.find(l); i >= 0 {
		return q.removeAt(i), true
	}
	return packet[P]{}, false
}

func (q *fifo[P]) backlog(to int) (packets int) {
	for i := range q.n {
		if q.at(i).to == to {
			packets++
		}
	}
	return packets
}

func (q *fifo[P]) take(which func(lane) bool, buf []P) []P {
	q.urgent = 0
	for range q.n { // once round the ring
		p := q.remove(0)
		if which(p.lane) {
			buf = append(buf, p.payload)
		} else if q.append(p); p.category > BestEffort {
			q.urgent++
		}
	}
	return buf
}
