package aodv

import "mcrd/internal/metric"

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
