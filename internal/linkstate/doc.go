// Package linkstate turns what a radio reports into what routing needs to know of it: the load of
// its channel, and the rate, signal and losses of each link. The daemon and the simulator both
// fill in [aodv.Radio] and [aodv.Link] through it.
//
//	frames on a monitor ──> Meter ──┐
//	the survey ───────────> Survey ─┼─> Channel ──> aodv.Radio
//	queues and counters ────────────┘
//	transmit status, counters ──> TxHistory ─┐
//	the driver's Station ────────────────────┴─> Link ──> aodv.Link
//
// A [View] holds all of these for one radio, and decides which transmit status to believe.
// Drivers differ in what they report, so every reading is [Optional], and each result is made from
// the best that is known.
//
// It has no I/O, clock or goroutine: times are durations since any fixed moment. Nothing in it is
// safe for concurrent use. Of mcrd it imports only pkg/aodv, pkg/nav, internal/phy and internal/driver.
package linkstate
