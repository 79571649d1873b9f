// Package sim plays one scenario under one routing protocol, in virtual time, and accounts
// for every packet. The same world, protocol and seed always give the same figures.
//
// It joins the 802.11 medium, the flows and a [stack.Router] on each node. It never imports
// the daemon, and has no copy of the protocol.
package sim
