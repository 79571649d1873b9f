// Package metric holds the path metrics: how a path's cost grows at each hop, and which
// of two paths is better.
//
// A metric is one file and one line in registry.go. The package imports nothing of mcrd
// and no OS package, so that the core and the simulator's other protocols can share it.
package metric
