// Package dsdv is destination-sequenced distance-vector routing (Perkins and Bhagwat) for
// the simulator, with the changes that Zhao et al. make for PARMA (§3.2): any metric, a
// second table, a settling time that learns from late routes, and triggered updates only
// for a significant change.
//
// A cost that follows the load can rise within one sequence number, which DSDV's own proof
// of loop freedom does not allow for. So a node changes its next hop only to a neighbour
// that is nearer to the destination than the node itself has ever been at that number.
//
// It reaches the simulator only through package stack, and may import the metrics and the settings.
package dsdv
