package aodv

import "time"

// helloState drives this node's hellos (RFC 3561 §6.9), which it sends only while it
// carries traffic.
type helloState struct {
	timer         timer
	activeUntil   Time
	lastBroadcast Time
}

func (n *Node) keepSayingHello(until Time) {
	if n.cfg.HelloInterval > 0 {
		n.hello.activeUntil = max(n.hello.activeUntil, until)
		n.timers.setBy(&n.hello.timer, n.hello.lastBroadcast+n.cfg.HelloInterval)
	}
}

func (n *Node) sayHello() {
	if n.now >= n.hello.activeUntil {
		return
	}
	if n.now >= n.hello.lastBroadcast+n.cfg.HelloInterval {
		n.broadcast(&message{
			kind: kindReply, dst: n.self(), dstSeq: n.seq, orig: n.self(),
			lifetime: time.Duration(n.cfg.AllowedHelloLoss) * n.cfg.HelloInterval,
		}, 1)
	}
	// The jitter keeps neighbours that were woken by one packet from colliding for ever.
	n.timers.set(&n.hello.timer, n.hello.lastBroadcast+n.cfg.HelloInterval+n.jitter())
}

// onHello starts to expect more of them, whether or not this node sends its own.
func (n *Node) onHello(m *message, from *neighbour) {
	from.helloLifetime = min(m.lifetime, longestLifetime)
	n.timers.setBy(&from.silence, n.now+from.helloLifetime)
}

func (n *Node) checkSilence(nb *neighbour) {
	if end := max(nb.heard, nb.confirmed) + nb.helloLifetime + n.cfg.NodeTraversalTime; n.now < end {
		n.timers.set(&nb.silence, end)
		return
	}
	n.breakLink(nb)
}
