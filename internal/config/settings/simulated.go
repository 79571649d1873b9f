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

// DSDV has the fields of dsdv.Config, which describes them. The daemon must not import that package.
type DSDV struct {
	UpdateInterval, TriggerGap           time.Duration
	TriggerChange                        float64
	TriggerOnSequence                    bool
	SettlingTime                         time.Duration
	TwoTables, SettlingFix, LinkFeedback bool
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
