package sim

import (
	"math/rand/v2"

	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/world"
)

// NewMedium returns the medium of a world: by its map if it has one, and else by its positions.
func NewMedium[P any](w *world.World, clock *event.Queue, seed uint64) (*dcf.Medium[P], error) {
	if w.Map != nil {
		return dcf.NewOnMap[P](clock, w.Radio, w.Map, seed)
	}
	return dcf.New[P](clock, w.Radio, w.Tracks, seed)
}

// ScheduleFlow calls send at the time of each packet of a flow other than TCP, with its number from 0.
func ScheduleFlow(f world.Flow, clock *event.Queue, random *rand.Rand, send func(number int)) {
	var timer event.Timer
	sent := 0
	schedule := func() {
		if at, ok := f.Next(sent, clock.Now(), random); ok {
			timer.Set(at)
		}
	}
	timer.Init(clock, func() {
		send(sent)
		sent++
		schedule()
	})
	schedule()
}

// ScheduleEvents sets a world's events on a clock. It runs the jammers itself, and calls
// switchNode when a node is to fail or return.
func ScheduleEvents[P any](w *world.World, clock *event.Queue, medium *dcf.Medium[P], switchNode func(node int, on bool)) {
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
			jamming[e.Node] = medium.NewJammer(e.Node, e.At)
			clock.At(e.At, jamming[e.Node].Start)
		}
	}
}
