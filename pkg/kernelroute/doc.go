// Package kernelroute keeps the Linux kernel in step with an on-demand routing protocol.
//
// A [Table] installs routes, turns forwarding on and redirects off, and traps the packets
// for the mesh that have no route yet. Close undoes all of it. It needs CAP_NET_ADMIN and
// CAP_NET_RAW, and works on the network namespace in which it was opened.
//
// The owner of a Table has two duties: to call [Table.ReadPacket] in a loop, and to call
// [Table.Sync] whenever [Table.Changes] fires.
//
// # Sharing the host
//
// A Table holds what was asked for, and Sync makes the kernel match it. All its routes and rules
// bear the tag [Protocol], and it changes no others. A [Policy] gives their table and metric, and
// the ways out that packets from the mesh may take.
//
// # Control datagrams
//
// A routing protocol must reach a neighbour directly, although the neighbour's address may
// lead to the trap or through a relay. Over IPv4 its socket needs both of these:
//
//   - The interface, by IP_PKTINFO or SO_BINDTODEVICE. That rules out the trap.
//   - SO_DONTROUTE (or MSG_DONTROUTE). That rules out every route with a next hop, and
//     when no route is left the kernel takes the address to be on the link.
//
// IPv6 ignores SO_DONTROUTE: name the interface, and set SO_MARK to [OnLinkMark] instead.
// Receiving takes no option, since a Table relaxes strict reverse-path filtering on the
// mesh interfaces. Bind to the wildcard address to hear broadcasts too.
//
// Of mcrd the package imports only internal/ipheader and internal/netlinkx.
package kernelroute
