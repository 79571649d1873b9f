// Package udplink is the UDP socket on which neighbours exchange routing messages.
// It reports the TTL, the interface and the station of what arrives, and sends straight onto a link,
// whatever the routing table says. A [ConflictTap] hears those that bear the node's own address.
// Of mcrd it imports only aodv and internal/ipheader.
package udplink
