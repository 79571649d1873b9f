package dsdv

import (
	"fmt"
	"time"

	"mcrd/internal/config/settings"
	"mcrd/internal/metric"
)

// Config is what every router of a run shares.
type Config struct {
	settings.DSDV
	Metric metric.Metric
	// ReadsLoad says that the metric depends on the channel's load.
	ReadsLoad bool
}

// Defaults is plain DSDV, with the timers of PARMA §4.1.
func Defaults() settings.DSDV {
	return settings.DSDV{UpdateInterval: 15 * time.Second, TriggerGap: time.Second, TriggerChange: 0.2, SettlingTime: 6 * time.Second}
}

// Validate returns the first setting that is out of range, by its key.
func (c Config) Validate() error {
	const least, most = 10 * time.Millisecond, time.Hour
	switch {
	case c.UpdateInterval < least || c.UpdateInterval > most:
		return fmt.Errorf("update_interval must be from %v to %v, not %v", least, most, c.UpdateInterval)
	case c.TriggerGap < least || c.TriggerGap > most:
		return fmt.Errorf("trigger_gap must be from %v to %v, not %v", least, most, c.TriggerGap)
	case c.SettlingTime < 0 || c.SettlingTime > most:
		return fmt.Errorf("settling_time must be from 0s to %v, not %v", most, c.SettlingTime)
	case !(c.TriggerChange >= 0):
		return fmt.Errorf("trigger_change must be 0 or more, not %v", c.TriggerChange)
	}
	return nil
}

const (
	// missedUpdates is how many update intervals of silence lose a neighbour.
	missedUpdates = 3
	// settlingMemory is the weight of the past in the mean settling time.
	settlingMemory = 0.875
	// heldPackets is how many packets may wait for each destination that has no route.
	heldPackets = 5
	// reviewInterval is how often a node looks at its load and for silent neighbours.
	reviewInterval = time.Second
	// jitter is the most by which a triggered update waits, so that neighbours do not collide.
	jitter = 100 * time.Millisecond
)
