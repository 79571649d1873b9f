// Package static routes along shortest paths that are fixed at the start of a run. It
// sends no control packets and never reacts, which makes it the yardstick for both.
//
// It reaches the simulator only through package stack, and reads the positions or the map of a world.
package static
