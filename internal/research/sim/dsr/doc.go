// Package dsr is Dynamic Source Routing (RFC 4728) for the simulator, with the options that
// ns-2 turns on, and the changes that Hu and Johnson, DCAR and DLAR make to it.
//
// It is a baseline for those papers and never runs on a real network, so its headers have
// their true sizes but no wire format. Links are taken to work both ways, as 802.11 requires.
//
// It reaches the simulator only through package stack, and may import the metrics.
package dsr
