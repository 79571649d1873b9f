// Package sim plays one world under one routing protocol, in virtual time, and accounts
// for every packet. The same world, protocol and seed always give the same figures.
//
// It joins the 802.11 medium, the flows and a [stack.Router] on each node. It takes a world and reads
// no file, so it imports neither scenario nor the daemon. It has no copy of the protocol.
package sim
