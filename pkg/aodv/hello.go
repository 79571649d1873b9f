package aodv

import "time"

// hellos sends and expects those of RFC 3561 §6.9. A node sends them only while it
// carries traffic, unless they report its activity.
type hellos struct {
	*env
	neighbours *neighbourTable
	out        *sender
	broken     func(*neighbour)

	timer       timer
	activeUntil Time
	paths       int // in use through this node, as last reported
	pathsNearby int // the sum of the neighbours' reports
}

// heardHellos is what a node keeps of a neighbour's. The timers run once it has sent one.
type heardHellos struct {
	silence, answer timer
	lifetime        Time
	paths           int // in use through the neighbour
}

func (h *hellos) start() {
	h.timers.stop(&h.timer)
	h.timer.fire, h.paths = h.due, 0
	if h.metrics.own.CountsPaths && h.cfg.HelloInterval > 0 {
		h.timer.fire = h.reportActivity
		h.timers.set(&h.timer, h.now+time.Duration(h.rand.Int64N(int64(h.cfg.HelloInterval))))
	}
}

func (h *hellos) attach(nb *neighbour) {
	nb.hello.silence.fire = func() { h.checkSilence(nb) }
	nb.hello.answer.fire = func() { h.answer(nb) }
}

func (h *hellos) detach(nb *neighbour) {
	h.timers.stop(&nb.hello.silence)
	h.timers.stop(&nb.hello.answer)
	h.notePaths(nb, 0)
}

func (h *hellos) reportActivity() {
	h.paths = 0
	for _, nb := range h.neighbours.entries {
		for _, r := range nb.routes {
			if r.inUse(h.now) {
				h.paths++
			}
		}
	}
	h.broadcast()
	h.timers.set(&h.timer, h.now+h.cfg.HelloInterval-min(h.jitter(), h.cfg.HelloInterval/2))
}

func (h *hellos) broadcast() { h.out.broadcast(h.newHello(h.cfg.HelloInterval), 1) }

func (h *hellos) newHello(interval time.Duration) *message {
	return &message{
		kind: kindReply, dst: h.self(), dstSeq: h.seq, orig: h.self(), paths: h.paths,
		lifetime: time.Duration(h.cfg.AllowedHelloLoss) * interval,
	}
}

func (h *hellos) notePaths(nb *neighbour, paths int) {
	h.pathsNearby += paths - nb.hello.paths
	nb.hello.paths = paths
}

func (h *hellos) keepActive(until Time) {
	h.activeUntil = max(h.activeUntil, until)
	if h.cfg.HelloInterval > 0 && !h.metrics.own.CountsPaths {
		h.timers.setBy(&h.timer, h.out.lastBroadcast+h.cfg.HelloInterval)
	}
}

func (h *hellos) due() {
	if h.now >= h.activeUntil {
		return
	}
	if h.now >= h.out.lastBroadcast+h.cfg.HelloInterval {
		h.broadcast()
	}
	// The jitter keeps neighbours that were woken by one packet from colliding for ever.
	h.timers.set(&h.timer, h.out.lastBroadcast+h.cfg.HelloInterval+h.jitter())
}

// onHello starts to expect more of them, whether or not this node sends its own.
func (h *hellos) onHello(m *message, from *neighbour) {
	h.notePaths(from, m.paths)
	from.hello.lifetime = min(m.lifetime, longestLifetime)
	h.timers.setBy(&from.hello.silence, h.now+from.hello.lifetime)
	if h.cfg.HelloInterval == 0 && !from.hello.answer.pending() {
		h.timers.set(&from.hello.answer, h.now)
	}
}

// answer sends hellos to a neighbour that sends them, from a node that otherwise sends none.
// That neighbour may have no other way to find that this node has gone.
func (h *hellos) answer(nb *neighbour) {
	if h.now > nb.heard+Time(h.cfg.AllowedHelloLoss)*usualHelloInterval {
		return
	}
	if h.now < h.activeUntil {
		h.out.send(h.newHello(usualHelloInterval), nb, 1)
	}
	h.timers.set(&nb.hello.answer, h.now+usualHelloInterval)
}

func (h *hellos) checkSilence(nb *neighbour) {
	if end := max(nb.heard, nb.confirmed) + nb.hello.lifetime + h.cfg.NodeTraversalTime; h.now < end {
		h.timers.set(&nb.hello.silence, end)
		return
	}
	h.notePaths(nb, 0)
	h.broken(nb)
}
