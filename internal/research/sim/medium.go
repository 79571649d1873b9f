package sim

import (
	"mcrd/internal/research/medium/dcf"
	"mcrd/internal/research/medium/event"
	"mcrd/internal/research/sim/static"
	"mcrd/internal/research/world"
)

// NewMedium returns the medium of a world: by its map if it has one, and else by its positions.
func NewMedium[P any](w *world.World, clock *event.Queue, seed uint64) (*dcf.Medium[P], error) {
	if w.Map != nil {
		return dcf.NewOnMap[P](clock, w.Radio, w.Map, seed)
	}
	return dcf.New[P](clock, w.Radio, w.Tracks, seed)
}

// StaticRoutes returns the routes of the static protocol: those of least ETX on a map, and else
// those of fewest hops at the start.
func StaticRoutes(w *world.World) *static.Map {
	if w.Map != nil {
		return static.LeastETX(w.Map)
	}
	return static.NewMap(w.Tracks, w.Radio.Range)
}
