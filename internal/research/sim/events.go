package sim

import (
	"time"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/world"
)

// jamPeriod is the time from one burst of a jammer to the next.
const jamPeriod = 20 * time.Millisecond

// ScheduleEvents sets a world's events on a clock. It runs the jammers itself, and calls
// switchNode when a node is to fail or return.
func ScheduleEvents[P any](w *world.World, clock *event.Queue, medium *dcf.Medium[P], switchNode func(node int, on bool)) error {
	jamming := map[int]*dcf.Jammer{}
	for _, e := range w.Events {
		if e.Action == world.Fail || e.Action == world.Return {
			clock.At(e.At, func() { switchNode(e.Node, e.Action == world.Return) })
			continue
		}
		if old := jamming[e.Node]; old != nil {
			clock.At(e.At, old.Stop)
			delete(jamming, e.Node)
		}
		if e.Action == world.JamStart {
			jammer, err := medium.NewJammerBeside(e.Node, e.At, 1, jamPeriod)
			if err != nil {
				return err
			}
			clock.At(e.At, jammer.Start)
			jamming[e.Node] = jammer
		}
	}
	return nil
}
