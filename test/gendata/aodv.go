package main

import (
	"encoding/binary"
	"net"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
)

// aodvTraffic has each message of RFC 3561 §5, laid out from the RFC's figures.
func aodvTraffic() (all exchange) {
	const request, reply, routeError, replyAck = 1, 2, 3, 4
	node := func(n byte) []byte { return []byte{10, 9, 0, n} }
	message := func(fields ...any) []byte { return pack(binary.BigEndian, fields...) }
	for i, payload := range [][]byte{
		// Type, flags, reserved, hop count; RREQ ID; destination and originator, each with its sequence number.
		message([]byte{request, 0x28, 0, 0}, uint32(1), node(5), uint32(0), node(1), uint32(2)),
		message([]byte{request, 0x10, 0, 34}, uint32(1<<32-1), node(6), uint32(1<<31), node(2), uint32(77)),
		// Type, flags, prefix size, hop count; destination and its sequence number; originator; lifetime.
		message([]byte{reply, 0x40, 0, 3}, node(5), uint32(9), node(1), uint32(6000)),
		// A hello (§6.9), then an extension (§9) that a receiver may skip.
		message([]byte{reply, 0, 0, 0}, node(2), uint32(77), node(2), uint32(2000), []byte{2, 4}, uint32(1000)),
		// Type, flags, reserved, count; each unreachable destination and its sequence number.
		message([]byte{routeError, 0, 0, 1}, node(5), uint32(10)),
		message([]byte{routeError, 0x80, 0, 3}, node(5), uint32(11), node(6), uint32(0), node(7), uint32(4)),
		{replyAck, 0},
	} {
		all.append(acknowledged(frame{kind: typeData, body: inUDP(node(2), node(1), payload)}), i*spacing)
	}
	return all
}

// inUDP returns the body of a data frame that carries a payload to AODV's port.
func inUDP(src, dst net.IP, payload []byte) []byte {
	const port = 654
	ip := &layers.IPv4{Version: 4, TTL: 1, Protocol: layers.IPProtocolUDP, SrcIP: src, DstIP: dst}
	udp := &layers.UDP{SrcPort: port, DstPort: port}
	must(udp.SetNetworkLayerForChecksum(ip))
	packet := gopacket.NewSerializeBuffer()
	must(gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, udp, gopacket.Payload(payload)))
	const llcSNAP = "\xaa\xaa\x03\x00\x00\x00\x08\x00"
	return append([]byte(llcSNAP), packet.Bytes()...)
}
