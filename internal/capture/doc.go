// Package capture reads pcap and pcapng files, plain or gzipped, and measures the channel
// load that each radio in them heard. Its memory does not grow with the file.
//
// gopacket's pcapgo decodes the files. It trusts the lengths that it reads, takes a cut for
// a clean end, and keeps eight bits of a link type, so each record is checked before it gets there.
//
// Of mcrd's packages it imports only pkg/nav.
package capture
