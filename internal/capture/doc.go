// Package capture reads pcap and pcapng files, plain or compressed, and measures the channel
// load that each radio in them heard. Its memory does not grow with the file.
//
// It decodes both formats itself. gopacket's pcapgo trusts the lengths that it reads, takes a cut for
// a clean end and keeps eight bits of a link type, and linking it fills 5 MB of tables in every process.
//
// Of mcrd's packages it imports only pkg/nav.
package capture
