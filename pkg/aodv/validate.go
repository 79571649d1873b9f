package aodv

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"mcrd/internal/metric"
)

// A ConfigError names a field of [Config] and what is wrong with its value.
type ConfigError struct {
	Field   string
	Problem string
}

func (e *ConfigError) Error() string { return e.Field + " " + e.Problem }

// Validate returns a [*ConfigError] for the first field that is out of range.
func (c *Config) Validate() error {
	var metrics []Metric
	for _, k := range metric.Kinds() {
		metrics = append(metrics, Metric(k.Name))
	}
	const ms = time.Millisecond
	return cmp.Or(
		oneOf("Metric", c.Metric, metrics...),
		within("Margin", c.Margin, 0, 1),
		within("Duplicates", c.Duplicates, 0, 16),
		within("Detour", c.Detour, 0, 64),
		within("ReplyWait", c.ReplyWait, 0, 10*time.Second),
		offOrWithin("CongTestInterval", c.CongTestInterval, 100*ms, time.Hour),
		within("PacketSize", c.PacketSize, 1, 1<<16),
		within("AccessThreshold", c.AccessThreshold, 0, time.Minute),
		within("FreeEnough", c.FreeEnough, 0, 1<<15),
		within("FreeMargin", c.FreeMargin, 0, 1<<15),
		within("LoadWindow", c.LoadWindow, 100*ms, time.Minute),
		within("RequestLoadLimit", c.RequestLoadLimit, 0, 1),
		within("RequestQueueLimit", c.RequestQueueLimit, 0, 1<<16),
		within("RepairLoadLimit", c.RepairLoadLimit, 0, 1),
		within("RepairQueueLimit", c.RepairQueueLimit, 0, 1<<16),
		oneOf("BreakDetector", c.breakDetector(), slices.Sorted(maps.Keys(breakDetectors()))...),
		within("BreakThreshold", c.BreakThreshold, 0, mostLosses),
		within("BreakMemory", c.BreakMemory, 100*ms, time.Hour),
		within("ECNQueue", c.ECNQueue, 0, 1<<16),
		within("Thin", c.Thin, 0, 64),
		within("Tolerance", c.Tolerance, 0, mostLosses),
		offOrWithin("WatchInterval", c.WatchInterval, 100*ms, time.Minute),
		within("Greetings", c.Greetings, 0, 100),
		offOrWithin("RetryInterval", c.RetryInterval, 100*ms, time.Minute),
		oneOf("Repair", c.Repair, RepairNone, RepairLocal, RepairNextHop, RepairAHR),
		offOrWithin("ProbeInterval", c.ProbeInterval, 10*ms, time.Minute),
		within("ProbeTries", c.ProbeTries, 1, 100),
		offOrWithin("HelloInterval", c.HelloInterval, 10*ms, 10*time.Second),
		within("ECNThreshold", c.ECNThreshold, 0, 1),
		within("Jitter", c.Jitter, 0, time.Second),
		within("ActiveRouteTimeout", c.ActiveRouteTimeout, 100*ms, longestLifetime/2),
		within("NodeTraversalTime", c.NodeTraversalTime, ms, time.Second),
		within("AllowedHelloLoss", c.AllowedHelloLoss, 1, 100),
		within("NetDiameter", c.NetDiameter, 1, longestList-1),
		within("RequestRetries", c.RequestRetries, 1, 8),
		within("RequestRateLimit", c.RequestRateLimit, 1, 10000),
		within("ErrorRateLimit", c.ErrorRateLimit, 1, 10000),
		within("TTLStart", c.TTLStart, 1, longestList-1),
		within("TTLIncrement", c.TTLIncrement, 1, longestList-1),
		within("TTLThreshold", c.TTLThreshold, 1, longestList-1),
		within("RelayRateLimit", c.RelayRateLimit, 1, 100000),
		within("MaxRoutes", c.MaxRoutes, 2, 1<<20),
		within("MaxHeld", c.MaxHeld, 1, 1<<16),
	)
}

func within[T cmp.Ordered](field string, v, least, most T) error {
	if v >= least && v <= most {
		return nil
	}
	return &ConfigError{field, fmt.Sprintf("must be from %v to %v, not %v", least, most, v)}
}

func offOrWithin(field string, v, least, most time.Duration) error {
	if v == 0 || v >= least && v <= most {
		return nil
	}
	return &ConfigError{field, fmt.Sprintf("must be 0s (off) or from %v to %v, not %v", least, most, v)}
}

func oneOf[T ~string](field string, v T, choices ...T) error {
	if slices.Contains(choices, v) {
		return nil
	}
	names := make([]string, len(choices))
	for i, c := range choices {
		names[i] = string(c)
	}
	return &ConfigError{field, fmt.Sprintf("must be one of %s, not %q", strings.Join(names, ", "), v)}
}
