// Package phy lists the modes of 802.11a, b, g, n and ac: their bit rates, and the signal that each needs.
//
// It imports nothing of mcrd and no OS package, so that the core, the daemon and the simulator can share it.
package phy
