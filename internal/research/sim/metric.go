package sim

import (
	"slices"

	"mcrd/internal/metric"
	"mcrd/pkg/aodv"
)

// tunedMetric returns the metric of a valid configuration, for a protocol other than the core.
func tunedMetric(c aodv.Config) metric.Metric {
	kinds := metric.Kinds()
	kind := kinds[slices.IndexFunc(kinds, func(k metric.Kind) bool { return k.Name == string(c.Metric) })]
	return kind.New(metric.Tuning{
		Margin: c.Margin, PacketSize: c.PacketSize, AccessThreshold: c.AccessThreshold,
		FreeEnough: c.FreeEnough, FreeMargin: c.FreeMargin,
	})
}
