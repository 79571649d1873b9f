// Package demo plays the built-in scenario "demo" under plain AODV and under the daemon's default
// protocol, and draws the two outcomes side by side. It plays with real daemons in the lab where
// it can, and in the simulator otherwise.
//
// It may import scenario, experiment, the lab and the simulator, and only the command imports it.
package demo
