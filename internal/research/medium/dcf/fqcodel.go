package dcf

import (
	"math"
	"slices"
	"time"
)

// mac80211's parameters of fq_codel.
const (
	codelTarget   = 20 * time.Millisecond
	codelInterval = 100 * time.Millisecond
	buckets       = 4096 // into which flows are hashed
	quantum       = 300  // bytes
	mtu           = 1500 // a lane with no more bytes than this is never slow
)

// An fqCoDel is a queue like mac80211's: FQ-CoDel (RFC 8290) for each lane, under one limit.
// The highest category goes first, and its lanes take turns.
type fqCoDel[P any] struct {
	station *Station[P]
	txqs    map[lane]*txq[P]
	flows   []*flow[P] // of all lanes, in order of their first packets
	turns   [categories][]*txq[P]
	last    *txq[P] // that was looked up
	packets int
}

// A txq is the flows of one lane.
type txq[P any] struct {
	lane
	flows          map[uint32]*flow[P]
	fresh, old     ring[*flow[P]]
	packets, bytes int
}

type flow[P any] struct {
	ring[queued[P]]
	txq            *txq[P]
	bytes, deficit int
	listed         bool // as fresh or old
	codel
}

type queued[P any] struct {
	packet[P]
	since time.Duration
}

func newFQCoDel[P any](s *Station[P]) *fqCoDel[P] {
	return &fqCoDel[P]{station: s, txqs: map[lane]*txq[P]{}}
}

func (q *fqCoDel[P]) txq(l lane) *txq[P] {
	if q.last == nil || q.last.lane != l {
		if q.last = q.txqs[l]; q.last == nil {
			q.last = &txq[P]{lane: l, flows: map[uint32]*flow[P]{}}
			q.txqs[l] = q.last
		}
	}
	return q.last
}

func (q *fqCoDel[P]) push(p packet[P]) {
	s, t := q.station, q.txq(p.lane)
	var id uint32
	if s.up.Flow != nil {
		id = s.up.Flow(p.payload) % buckets
	}
	f := t.flows[id]
	if f == nil {
		f = &flow[P]{txq: t}
		t.flows[id], q.flows = f, append(q.flows, f)
	}
	if !f.listed {
		f.listed, f.deficit = true, quantum
		t.fresh.append(f)
	}
	if turns := &q.turns[t.category.index()]; t.packets == 0 {
		*turns = append(*turns, t)
	}
	f.append(queued[P]{p, s.medium.events.Now()})
	f.bytes, t.bytes, t.packets, q.packets = f.bytes+p.size, t.bytes+p.size, t.packets+1, q.packets+1
	if q.packets > s.medium.cfg.Queue {
		fattest := slices.MaxFunc(q.flows, func(a, b *flow[P]) int { return a.bytes + a.len() - b.bytes - b.len() })
		s.discard(q.removeHead(fattest).payload)
	}
}

func (q *fqCoDel[P]) removeHead(f *flow[P]) queued[P] {
	p, t := f.remove(0), f.txq
	f.bytes, t.bytes, t.packets, q.packets = f.bytes-p.size, t.bytes-p.size, t.packets-1, q.packets-1
	if t.packets == 0 {
		q.leaveTurns(t)
	}
	return p
}

func (q *fqCoDel[P]) leaveTurns(t *txq[P]) {
	turns := &q.turns[t.category.index()]
	*turns = slices.DeleteFunc(*turns, func(other *txq[P]) bool { return other == t })
}

func (q *fqCoDel[P]) peek() (lane, bool) {
	for i := categories - 1; i >= 0; i-- {
		if turns := q.turns[i]; len(turns) > 0 {
			return turns[0].lane, true
		}
	}
	return lane{}, false
}

func (q *fqCoDel[P]) served(l lane) {
	if t, turns := q.txq(l), &q.turns[l.category.index()]; t.packets > 0 {
		q.leaveTurns(t)
		*turns = append(*turns, t)
	}
}

// pop is the scheduler of RFC 8290 §4.2.
func (q *fqCoDel[P]) pop(l lane) (packet[P], bool) {
	t := q.txq(l)
	for t.fresh.len()+t.old.len() > 0 {
		list := &t.fresh
		if list.len() == 0 {
			list = &t.old
		}
		f := *list.at(0)
		if f.deficit <= 0 {
			f.deficit += quantum
			t.old.append(list.remove(0))
			continue
		}
		if p, ok := q.popFlow(f); ok {
			f.deficit -= p.size
			return p, true
		}
		// A fresh flow that has emptied passes through the old ones, so that it cannot starve them.
		list.remove(0)
		if f.listed = list == &t.fresh && t.old.len() > 0; f.listed {
			t.old.append(f)
		}
	}
	return packet[P]{}, false
}

// popFlow returns a flow's first packet that CoDel passes or marks.
func (q *fqCoDel[P]) popFlow(f *flow[P]) (packet[P], bool) {
	s := q.station
	now := s.medium.events.Now()
	for f.len() > 0 {
		p := q.removeHead(f)
		slow := now-p.since >= codelTarget && f.txq.bytes > mtu
		if !f.signals(now, slow) || s.up.Mark != nil && s.up.Mark(p.payload) {
			return p.packet, true
		}
		s.discard(p.payload)
	}
	f.signals(now, false)
	return packet[P]{}, false
}

func (q *fqCoDel[P]) holds(l lane) bool { return q.txq(l).packets > 0 }

func (q *fqCoDel[P]) len() int { return q.packets }

func (q *fqCoDel[P]) backlog(to int) (packets int) {
	for _, turns := range q.turns {
		for _, t := range turns {
			if t.to == to {
				packets += t.packets
			}
		}
	}
	return packets
}

func (q *fqCoDel[P]) take(which func(lane) bool, buf []P) []P {
	for _, f := range q.flows {
		for f.len() > 0 && which(f.txq.lane) {
			buf = append(buf, q.removeHead(f).payload)
		}
	}
	return buf
}

// A codel is the state of RFC 8289's control law.
type codel struct {
	slowFrom, next   time.Duration // slowFrom is an interval after packets began to be slow, and 0 while they are not
	count, lastCount int
	dropping         bool
}

// signals reports whether a packet that leaves now is to be marked or dropped, given whether it has waited past the target.
func (c *codel) signals(now time.Duration, slow bool) bool {
	switch {
	case !slow:
		c.slowFrom, c.dropping = 0, false
		return false
	case c.slowFrom == 0:
		c.slowFrom = now + codelInterval
		return false
	case now < c.slowFrom, c.dropping && now < c.next:
		return false
	case c.dropping:
		c.count++
	default: // a queue that was slow a moment ago resumes near the rate that then controlled it
		if c.count -= c.lastCount; c.count < 2 || now-c.next >= 16*codelInterval {
			c.count = 1
		}
		c.dropping, c.next, c.lastCount = true, now, c.count
	}
	c.next += time.Duration(float64(codelInterval) / math.Sqrt(float64(c.count)))
	return true
}
