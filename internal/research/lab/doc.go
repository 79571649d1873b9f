// Package lab plays a world in real time, with real programs on the simulator's medium.
//
// Each node is a set of anonymous namespaces with a radio in it. A [Backend] makes the radios, and
// the lab carries their packets through the DCF of mcrd sim. [Run] plays a world to its end, and
// [Start] returns a [Lab] on which to act meanwhile. A command calls [Available] first, and
// [Reexec] if that says that a user namespace would help.
//
// The package may import the medium and the simulator. It runs the daemon as a program and never imports it.
package lab
