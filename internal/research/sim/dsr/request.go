package dsr

import (
	"slices"

	"mcrd/internal/metric"
	"mcrd/internal/research/sim/stack"
)

// A requestEntry is a row of the Route Request Table (RFC 4728 §4.3): the best copy so far, ending at this node.
type requestEntry struct {
	best       request
	duplicates int
}

// recordRequest returns the record of a request, and whether this copy is the first.
func (r *Router) recordRequest(q request) (s *requestEntry, first bool) {
	known := r.seen[q.path[0]]
	if i := slices.IndexFunc(known, func(s *requestEntry) bool { return s.best.id == q.id }); i >= 0 {
		return known[i], false
	}
	if len(known) == requestTableIDs {
		known = slices.Delete(known, 0, 1)
	}
	s = &requestEntry{best: q}
	r.seen[q.path[0]] = append(known, s)
	return s, true
}

// receiveRequest follows RFC 4728 §8.2.2.
func (r *Router) receiveRequest(h *header, ttl uint8) {
	q := *h.request
	if q.path = q.path.joined(r.id); q.path == nil {
		return
	}
	if q.measured {
		radio := r.host.Radio()
		q.cost = r.cfg.Metric.Extend(q.cost, metric.Step{
			Last: q.target == r.id, Busy: radio.Busy, Foreign: radio.Busy, Queue: radio.Queue, QueueLimit: radio.QueueLimit,
			Rate: r.host.Link(h.request.path.last()).Rate, FrameTime: radio.FrameTime,
		})
	}
	if q.target == r.id {
		r.answer(q)
		return
	}
	if !q.retry && r.past(r.cfg.RequestLimit) || !r.worthRelaying(q) || r.answerFromCache(q) || ttl <= 1 {
		return
	}
	onward := &header{request: new(q), broken: h.broken}
	r.after(r.jitter(), func() { r.broadcast(onward, ttl-1) })
}

// worthRelaying passes a request's first copy, and under DCAR those that came a less loaded way.
func (r *Router) worthRelaying(q request) bool {
	s, first := r.recordRequest(q)
	if first {
		return true
	}
	if q.cost >= s.best.cost || s.duplicates >= r.cfg.Duplicates {
		return false
	}
	s.best = q
	s.duplicates++
	return true
}

// answer replies as the target. Plain DSR answers every copy, which gives the source spare routes.
func (r *Router) answer(q request) {
	if !q.measured {
		r.after(r.jitter(), func() { r.sendReply(q, q.path) })
		return
	}
	s, first := r.recordRequest(q)
	if !first && !r.cfg.Metric.Better(measure(q.path, q.cost), measure(s.best.path, s.best.cost)) {
		return
	}
	s.best = q
	switch {
	case r.cfg.ReplyWait == 0:
		r.sendReply(q, q.path)
	case first:
		r.after(r.cfg.ReplyWait, func() { r.sendReply(s.best, s.best.path) })
	}
}

// answerFromCache replies in the target's stead, if it can without making a loop (§8.2.3).
func (r *Router) answerFromCache(q request) bool {
	if q.measured {
		return false
	}
	rest := r.cache.find(q.target)
	if rest == nil {
		return false
	}
	whole := q.path.joined(rest[1:]...)
	if whole != nil {
		r.after(r.jitter(), func() { r.sendReply(q, whole) })
	}
	return whole != nil
}

// sendReply sends a route back the way that a request came.
func (r *Router) sendReply(q request, path route) {
	back := q.path.reversed()
	if r.cache.primary.add(back) {
		r.offer(back)
	}
	r.sendControl(&header{route: back, reply: &reply{path: path, measured: q.measured, id: q.id, cost: q.cost}})
}

func (r *Router) broadcast(h *header, ttl uint8) {
	r.host.Transmit(stack.Broadcast, &stack.Packet{
		Src: h.request.path[0], Dst: stack.Broadcast, Size: ipHeaderSize, TTL: ttl, Header: h,
	})
}
