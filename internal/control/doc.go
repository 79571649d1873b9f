// Package control is the daemon's control socket: its server, its client and what they exchange.
//
// A connection to the Unix socket carries one JSON request and one JSON reply, or for load
// a stream of replies. All name the version of the exchange.
// Fields may be added within a version, and readers ignore those
// they do not know. The package imports nothing else of mcrd.
package control
