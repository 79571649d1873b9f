// Package nfhook keeps mcrd's nftables table, "inet mcrd".
//
// It records the source and destination of the data packets that enter or leave the mesh
// interfaces, so that a routing protocol can tell which routes are in use while the packets
// stay in the kernel. And while a mark rate is set, it passes forwarded ECN-capable packets
// through nfqueue to mark a share of them Congestion Experienced (RFC 3168). It can also raise the
// 802.11 access category of the packets that leave for chosen next hops.
//
// Given a [Trap], it holds the packets that have no route yet, before the firewall and source NAT
// have seen them. Released, they fare as if the route had stood. The owner must then call
// [Hook.ReadPacket] in a loop. On a host with no rules of its own, relayed packets are left to the trap.
//
// A [Hook] rebuilds the table if someone flushes it: at its next use, or at once if the owner calls
// [Hook.Sync] whenever [Hook.Changes] fires. It needs CAP_NET_ADMIN, and its methods must be called
// in the network namespace in which it was opened.
//
// Of mcrd the package imports only internal/ipheader and internal/netlinkx.
package nfhook
