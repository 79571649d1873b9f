package aodv

import (
	"slices"

	"mcrd/internal/metric"
)

// A Metric is the name of a way to choose among paths.
type Metric string

const (
	// HopCount prefers the fewest hops.
	HopCount Metric = "hops"
	// IdleProduct prefers the largest product of the relays' idle probabilities. A route's
	// cost is the negative natural logarithm of that product.
	IdleProduct Metric = "idle-product"
	// Activity prefers the fewest active paths through and beside the relays, as LBAR does.
	// Nodes tell their neighbours in hellos, which they then send even when idle.
	Activity Metric = "activity"
	// MediumTime prefers the least sending time at the links' rates, as MTM does. Costs are milliseconds.
	MediumTime Metric = "medium-time"
	// Delay adds each relay's estimated wait for the channel to that, as PARMA does.
	Delay Metric = "delay"
	// FreeBuffer prefers the path whose fullest relay has the most room, as DCAR does.
	FreeBuffer Metric = "free-buffer"
	// QueueSum prefers the fewest packets waiting at the relays, as DLAR does.
	QueueSum Metric = "queue-sum"
	// Airtime prefers the least predicted delay, from rates, retries, signal, queues and
	// the load that others cause. Costs are milliseconds.
	Airtime Metric = "airtime"
)

// A tunedMetric is a metric with this node's settings.
type tunedMetric struct {
	metric.Metric
	traits metric.Traits
	id     metric.ID
	name   Metric
}

// metrics holds every metric, since a node serves each request by the metric that it names.
type metrics struct {
	all      []tunedMetric
	own      metric.Traits // of the one in the node's Config
	recorded metric.ID     // in this node's requests; 0 if they record no path
}

func newMetrics(cfg *Config) metrics {
	var ms metrics
	for _, k := range metric.Kinds() {
		m := k.New(cfg.tuning())
		ms.all = append(ms.all, tunedMetric{m, m.Traits(), k.ID, Metric(k.Name)})
		if Metric(k.Name) != cfg.Metric {
			continue
		}
		if ms.own = m.Traits(); !ms.own.Costless || cfg.Repair.rejoins() {
			ms.recorded = k.ID
		}
	}
	return ms
}

// byID returns the hop count for a metric that this version does not know.
func (ms *metrics) byID(id metric.ID) *tunedMetric {
	for i := range ms.all {
		if ms.all[i].id == id {
			return &ms.all[i]
		}
	}
	return &ms.all[0]
}

func (c *Config) tuning() metric.Tuning {
	return metric.Tuning{
		Margin: c.Margin, PacketSize: c.PacketSize, AccessThreshold: c.AccessThreshold,
		FreeEnough: c.FreeEnough, FreeMargin: c.FreeMargin,
	}
}

// extend adds the link from a neighbour to this node to a path's cost.
func (n *Node) extend(id metric.ID, c metric.Cost, from *neighbour, last bool) metric.Cost {
	if id == 0 {
		return 0
	}
	by, step := n.metrics.byID(id), n.step(from, last, false)
	return by.Extend(c, step) + tollCost(by, from.toll, step)
}

// extendRequest is extend for the path that a request has taken.
func (n *Node) extendRequest(m *message, from *neighbour, last bool) metric.Cost {
	if m.metric == 0 {
		return 0
	}
	r := n.routeFor(m.orig, m.dst)
	step := n.step(from, last, r != nil && n.inUse(r))
	if slices.Contains(m.lossy, n.self()) {
		step.Attempts, m.overFaulty = max(step.Attempts, lossyAttempts), true
	}
	m.overFaulty = n.cfg.ETX && (m.overFaulty || n.faulty(from))
	by := n.metrics.byID(m.metric)
	return by.Extend(m.cost, step) + tollCost(by, from.toll, step)
}

// step is what this node knows of itself and of its link with a neighbour.
// carries says that the flow in question already passes here.
func (n *Node) step(nb *neighbour, last, carries bool) metric.Step {
	radio, link := n.host.Radio(nb.Interface), n.host.Link(nb.Hop)
	link.Attempts = max(positive(link.Attempts), nb.delivery.attempts())
	if n.faulty(nb) {
		link.Attempts = max(link.Attempts, lossyAttempts)
	}
	foreign := fraction(radio.Busy)
	if carries {
		foreign = foreignLoad(radio)
	}
	return metric.Step{
		Last: last, Busy: fraction(radio.Busy), Foreign: foreign, Paths: n.hello.paths + n.hello.pathsNearby,
		Queue: max(radio.Queue, 0), QueueLimit: max(radio.QueueLimit, 0), FrameTime: radio.FrameTime,
		Rate: positive(link.Rate), Attempts: link.Attempts, Margin: n.signalMargin(nb, link),
	}
}

// positive passes a host's figure if it is of any use, and otherwise counts it as unknown.
func positive(v float64) float64 {
	if v > 1e-3 && v < 1e9 {
		return v
	}
	return 0
}

// fraction brings a host's figure into 0..1. NaN counts as unknown.
func fraction(v float64) float64 {
	if v > 0 {
		return min(v, 1)
	}
	return 0
}

// relaxes is [metric.Traits.Relaxes] of the metric that a message names.
func (ms *metrics) relaxes(id metric.ID) bool { return ms.byID(id).traits.Relaxes }

// congested reports whether a route's cost shows that it passes a busy place.
func (n *Node) congested(r *route) bool {
	judge := n.metrics.own.Congested
	return judge != nil && judge(metric.Path{Cost: r.cost, Hops: r.hops}, n.hopCost(r, true))
}
