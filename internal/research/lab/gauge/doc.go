// Package gauge tells a daemon in the lab what a driver would: its radio's queue, busy time and links.
//
// The lab answers each connection to /run/mcrd-lab/INTERFACE with one JSON object. That /run is the
// node's own, and outside a lab only root could make the socket. [Medium] is the daemon's end.
//
// Of mcrd it imports only internal/linkstate.
package gauge
