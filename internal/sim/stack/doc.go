// Package stack is the seam between a simulated node and its routing protocol: the
// packets that pass, the [Router] that a protocol implements, and the [Host] that it runs on.
package stack
