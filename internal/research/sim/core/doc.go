// Package core runs pkg/aodv on a simulated node. It does for the protocol what the daemon
// and the kernel do on a real one, and holds no rule of the protocol itself.
//
// It reaches the simulator only through package stack.
package core
