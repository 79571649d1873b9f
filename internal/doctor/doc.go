// Package doctor finds what would keep a node from routing, and says how to mend it.
//
// It only reads. It judges a machine as the daemon would find it or has left it, so a
// setting that mcrd makes for itself is a fault only while mcrd runs, or if it could not be made.
//
// It may import the daemon and its parts, so as to judge by their rules, and never the simulator.
package doctor
