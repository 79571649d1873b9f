// Package daemon drives the protocol core on a Linux host.
//
// One goroutine, the event loop, owns all protocol state. Sockets, the trap, radios and the
// control socket have goroutines of their own, which only pass it events over bounded channels.
//
// The links, the kernel's table and the nftables hook belong to the daemon. What is particular
// to an address family (its addresses, socket, sequence number and [aodv.Node]) belongs to a router.
//
// A datagram goes one way:
//
//	udplink ─> loop.go ─> receive.go ─> aodv.Node ─> host.go ─> udplink, kernelroute
//	                      (auth opens)               (auth seals)
//
// The package may import anything but internal/research and internal/doctor.
package daemon
