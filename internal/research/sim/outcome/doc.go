// Package outcome holds the figures of a run, and the Tally that gathers them.
//
// It knows nothing of what carried the packets, so a run in virtual time and
// one under real daemons are measured by the same code.
//
// Of mcrd it imports only stats, topology and world.
package outcome
