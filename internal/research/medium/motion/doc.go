// Package motion says where a node is at any time. Distances are in metres, and times are
// counted from the start of the run.
//
// It imports nothing else of mcrd.
package motion
