// Package testbed builds small meshes of real kernels and runs the mcrd binary on them.
//
// Each node is a network namespace. Each of its radios is a veth whose other end is on a bridge,
// the channel, where nftables decides who hears whom and which frames are lost, and has a radiotap
// TAP for a monitor. Whatever a test makes here ends with the test, and a helper that fails ends
// the test.
//
// The testbed sees mcrd only as a user does, so it imports no part of it but the control socket's
// client and test/testenv.
package testbed
