// Package airframe turns the frames that a simulated station captures into the bytes that
// a Linux monitor interface would give: a radiotap header, then the 802.11 frame. It writes
// them as pcap files, which Wireshark and mcrd nav read.
//
// Of mcrd it imports only dcf and pkg/nav.
package airframe
