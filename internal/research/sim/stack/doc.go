// Package stack is the seam between a simulated node and its routing protocol: the
// packets that pass, the [Router] that a protocol implements, and the [Host] that it runs on.
//
// It imports neither dcf nor any router. Of pkg/aodv it takes only the types of a radio and a link.
package stack
