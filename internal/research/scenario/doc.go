// Package scenario reads the description of a simulation: radios, nodes, movement, traffic and events.
//
// [Load] gives a [Scenario], which has been checked and never changes. [Scenario.With] derives
// another from it, and [Scenario.World] draws the [world.World] of one seed.
//
// It runs nothing, and imports neither the simulator nor the lab.
package scenario
