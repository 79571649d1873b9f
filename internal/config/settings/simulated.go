package settings

import (
	"time"

	"mcrd/pkg/aodv"
)

// Simulated holds the settings that a scenario may give: the core's, and those of the
// protocols that only the simulator has. Each protocol ignores the ones that are not its own.
type Simulated struct {
	aodv.Config
	DSDV

	// NoMonitor runs the core as on a node that has no monitor interface: the radio tells it
	// nothing of the channel, of its links or of the fate of its frames.
	NoMonitor bool
	// FlowState lets DSR leave the source route out of most packets.
	FlowState bool
	// RetryFlag lets DSR's second flood cross the busy areas that the first avoided.
	RetryFlag bool
	// SlowStart makes TCP start slowly again on a new route.
	SlowStart bool
}

// DSDV holds that protocol's own settings.
type DSDV struct {
	// UpdateInterval is the time between full updates, each of which has a new sequence number.
	UpdateInterval time.Duration
	// TriggerGap is the least time from any update to a triggered one.
	TriggerGap time.Duration
	// TriggerChange is the fraction by which a route's cost must change to trigger an update.
	TriggerChange float64
	// TriggerOnSequence lets a new sequence number alone trigger an update.
	TriggerOnSequence bool
	// SettlingTime is the estimate with which each destination starts.
	SettlingTime time.Duration
	// TwoTables keeps a new route from being used, and not only advertised, until it has settled.
	TwoTables bool
	// SettlingFix heeds a better route that comes after the next sequence number has.
	SettlingFix bool
	// LinkFeedback takes an unacknowledged frame for a lost neighbour.
	LinkFeedback bool
}

// Apply makes the changes in order, and checks the core's settings.
func (s *Simulated) Apply(changes []Setting) error {
	for _, change := range changes {
		if err := Set(s, change.Key, change.Value); err != nil {
			return err
		}
	}
	_, err := Validate(s.Config)
	return err
}
