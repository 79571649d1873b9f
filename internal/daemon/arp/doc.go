// Package arp gives the kernel the link-layer addresses that routing messages have shown, in IPv4
// and IPv6. The kernel would ask for each by a broadcast, three times and a second apart, and on a
// poor link all three are often lost. It imports nothing of mcrd.
package arp
