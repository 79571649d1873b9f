package aodv

import "time"

// helloState drives this node's hellos (RFC 3561 §6.9), which it sends only while it
// carries traffic, unless they report its activity.
type helloState struct {
	timer         timer
	activeUntil   Time
	lastBroadcast Time

	paths       int // in use through this node, as last reported
	pathsNearby int // the sum of the neighbours' reports
}

func (n *Node) startHellos() {
	n.hello.timer.fire = n.sayHello
	if n.metrics.own.CountsPaths && n.cfg.HelloInterval > 0 {
		n.hello.timer.fire = n.reportActivity
		n.timers.set(&n.hello.timer, n.now+time.Duration(n.rand.Int64N(int64(n.cfg.HelloInterval))))
	}
}

func (n *Node) reportActivity() {
	n.hello.paths = 0
	for _, nb := range n.neighbours.entries {
		for _, r := range nb.routes {
			if n.inUse(r) {
				n.hello.paths++
			}
		}
	}
	n.sendHello()
	n.timers.set(&n.hello.timer, n.now+n.cfg.HelloInterval-min(n.jitter(), n.cfg.HelloInterval/2))
}

func (n *Node) sendHello() { n.broadcast(n.newHello(n.cfg.HelloInterval), 1) }

func (n *Node) newHello(interval time.Duration) *message {
	return &message{
		kind: kindReply, dst: n.self(), dstSeq: n.seq, orig: n.self(), paths: n.hello.paths,
		lifetime: time.Duration(n.cfg.AllowedHelloLoss) * interval,
	}
}

func (n *Node) notePaths(nb *neighbour, paths int) {
	n.hello.pathsNearby += paths - nb.paths
	nb.paths = paths
}

func (n *Node) keepSayingHello(until Time) {
	n.hello.activeUntil = max(n.hello.activeUntil, until)
	if n.cfg.HelloInterval > 0 && !n.metrics.own.CountsPaths {
		n.timers.setBy(&n.hello.timer, n.hello.lastBroadcast+n.cfg.HelloInterval)
	}
}

func (n *Node) sayHello() {
	if n.now >= n.hello.activeUntil {
		return
	}
	if n.now >= n.hello.lastBroadcast+n.cfg.HelloInterval {
		n.sendHello()
	}
	// The jitter keeps neighbours that were woken by one packet from colliding for ever.
	n.timers.set(&n.hello.timer, n.hello.lastBroadcast+n.cfg.HelloInterval+n.jitter())
}

// onHello starts to expect more of them, whether or not this node sends its own.
func (n *Node) onHello(m *message, from *neighbour) {
	n.notePaths(from, m.paths)
	from.helloLifetime = min(m.lifetime, longestLifetime)
	n.timers.setBy(&from.silence, n.now+from.helloLifetime)
	if n.cfg.HelloInterval == 0 && !from.helloBack.pending() {
		n.timers.set(&from.helloBack, n.now)
	}
}

// sayHelloBack sends hellos to a neighbour that sends them, from a node that otherwise sends none.
// That neighbour may have no other way to find that this node has gone.
func (n *Node) sayHelloBack(nb *neighbour) {
	if n.now > nb.heard+Time(n.cfg.AllowedHelloLoss)*usualHelloInterval {
		return
	}
	if n.now < n.hello.activeUntil {
		n.send(n.newHello(usualHelloInterval), nb, 1)
	}
	n.timers.set(&nb.helloBack, n.now+usualHelloInterval)
}

func (n *Node) checkSilence(nb *neighbour) {
	if end := max(nb.heard, nb.confirmed) + nb.helloLifetime + n.cfg.NodeTraversalTime; n.now < end {
		n.timers.set(&nb.silence, end)
		return
	}
	n.notePaths(nb, 0)
	n.breakLink(nb)
}
