// Package scenario reads the description of a simulation: radios, nodes, movement, traffic and events.
//
// [Load] gives a [Scenario], which has been checked and never changes. [Scenario.With] derives
// another from it, and [Scenario.World] draws the concrete [World] of one seed. The package runs
// nothing, so the simulator and anything else that plays a scenario can both import it.
//
// Of the simulator it imports only dcf and motion, for the types of a radio and a track.
// Maps come from package topology.
package scenario
