package aodv

import "time"

// The ramp was tuned with Linux's cubic; see docs/measurements.md.
const (
	// It sets one mark in each markInterval for each markInterval that packets wait beyond the first.
	markInterval = 25 * time.Millisecond
	// Aggregates form only in a queue, so for them the figures are those of mac80211's CoDel.
	aggregateTarget, aggregateInterval = 20 * time.Millisecond, 100 * time.Millisecond
	// On a slow link that would be every packet. None is so slow that it marks them all before rampFull are queued.
	rampFull = 30
)

// MarkRate returns the share, from 0 to 1, of the ECN-capable packets relayed through
// an interface that should now be marked Congestion Experienced. Under [Config.ECNRamp]
// it holds for the node's own packets too, since a flow's longest queue is often at its source.
func (n *Node) MarkRate(iface int) float64 { return n.marker.rate(iface) }

// A marker decides what share of an interface's packets are marked.
type marker interface{ rate(iface int) float64 }

func newMarker(e *env) marker {
	switch {
	case !e.cfg.ECN:
		return noMarker{}
	case e.cfg.ECNRamp:
		return rampMarker{e}
	}
	return thresholdMarker{e}
}

type noMarker struct{}

func (noMarker) rate(int) float64 { return 0 }

// A thresholdMarker marks every packet while the load is high, as MCR does, or the queue long (Hu and Johnson §4.3).
type thresholdMarker struct{ *env }

func (m thresholdMarker) rate(iface int) float64 {
	if radio := m.host.Radio(iface); radio.Busy > m.cfg.ECNThreshold || m.cfg.ECNQueue > 0 && radio.Queue > m.cfg.ECNQueue {
		return 1
	}
	return 0
}

// A rampMarker marks more often as the queue's delay grows. It counts marks by the second, as CoDel
// does, since one is enough to halve a flow of any speed.
type rampMarker struct{ *env }

func (m rampMarker) rate(iface int) float64 {
	radio := m.host.Radio(iface)
	if radio.CoDel {
		return 0
	}
	packetTime := 1 / radio.drain()
	target, interval := packetTime, markInterval.Seconds()
	if radio.Aggregates {
		target, interval = max(target, aggregateTarget.Seconds()), aggregateInterval.Seconds()
	}
	perSecond := (radio.delay() - target) / (interval * interval)
	return fraction(min(perSecond*packetTime, float64(radio.Queue-1)/(rampFull-1)))
}
