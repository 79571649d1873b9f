// Package gauge tells a daemon in the lab what a driver would: its radio's queue and busy time.
//
// The lab answers each connection to /run/mcrd-lab/INTERFACE with one JSON object. That /run is the
// node's own, and outside a lab only root could make the socket.
//
// The package imports nothing else of mcrd, so the daemon can use it without linking the lab.
package gauge
