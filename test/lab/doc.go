// Package lab tests what only real time can show: that daemons, the kernel, the lab's medium and its
// commands work together.
//
// No two runs have the same collisions, so a test asserts only what holds in every run: mostly, that
// something happens at last. How soon and how well is for package simulated, below, and for the
// benchmarks here.
package lab
